/* A guard holds if its first polynomial, plus the magnitudes of the rest, is below its limit. Together, those
 * of a move show that it is safe from every state that the reading allows. The limits cover rounding. */
enum { LAST_STAGE = STAGES - 1, HALVINGS = $halvings };
static const struct {
    int move, first, end;
    double limit;
} guards[] = $guards;

static int passes(int move, const double values[VARIABLES])
{
    double v[VARIABLES];
//if registers
    for (int j = 0; j < REGISTERS; j++) {
        if (!(moves[move].least[j] <= values[N + j] && values[N + j] <= moves[move].most[j])) return 0;
    }
//end
    set_offsets(move, values, v);
    for (unsigned g = 0; g < sizeof guards / sizeof guards[0]; g++) {
        double sum;
        if (guards[g].move != move) continue;
        sum = polynomial(guards[g].first, v);
        for (int k = guards[g].first + 1; k < guards[g].end; k++) sum += fabs(polynomial(k, v));
        if (!(sum < guards[g].limit)) return 0;
    }
    return 1;
}
//if registers

static double clipped(int move, int j, double value)
{
    return value >= moves[move].least[j] ? fmin(value, moves[move].most[j]) : moves[move].least[j];
}

/* Puts the wanted inputs and shares in place of the law's. */
static void wish(int move, double values[VARIABLES]$wished)
{
    (void)move;
    (void)values;
//if inputs
    for (int j = 0; j < ${NAME}_INPUTS; j++) values[N + j] = wanted[j];
//end
//if shares
    for (int q = 0; q < ${NAME}_MODES; q++) {
        if (moves[move].share[q] >= 0) values[N + moves[move].share[q]] = share[q];
    }
//end
}
//end

int ${name}_filter(${name}_controller *controller, const double x[${NAME}_STATES]$wanted)
{
    double values[VARIABLES];
//if registers
    double old[VARIABLES], v[VARIABLES], gone = 0.0, stride = 1.0;
    for (int i = 0; i < VARIABLES; i++) old[i] = i < N ? x[i] : controller->registers[i - N];
//end
    if (!${name}_step(controller, x)) return 0;
    for (int i = 0; i < N; i++) values[i] = x[i];

    for (int move = stages[LAST_STAGE].first; move < stages[LAST_STAGE].end; move++) {
//if shares
        int has_modes = 1;
        for (int q = 0; q < ${NAME}_MODES; q++) has_modes &= moves[move].share[q] >= $rest || share[q] == 0.0;
        if (!has_modes) continue;
//else
//if modes
        if (moves[move].mode != mode) continue;
//end
//end
//if registers
        set_offsets(move, old, v);
        for (int j = 0; j < REGISTERS; j++) values[N + j] = clipped(move, j, polynomial(move * PER_MOVE + LAW + j, v));
        wish(move, values$wishes);
//end
        if (!passes(move, values)) continue;
//if registers
        for (int j = 0; j < REGISTERS; j++) controller->registers[j] = values[N + j];
//end
        controller->stage = LAST_STAGE;
        controller->samples = 0;
        command(controller, move);
        return 1;
    }
//if registers

    /* From the law's command, go as far towards the wanted one as is found to pass. */
    if (controller->move < stages[LAST_STAGE].first) return 1;
    for (int j = 0; j < REGISTERS; j++) old[N + j] = v[N + j] = controller->registers[j];
    wish(controller->move, v$wishes);
    for (int round = 0; round < HALVINGS && gone < 1.0; round++, stride /= 2.0) {
        for (int j = 0; j < REGISTERS; j++) {
            double aim = isnan(v[N + j]) ? old[N + j] : clipped(controller->move, j, v[N + j]);
            values[N + j] = aim + (1.0 - gone - stride) * (old[N + j] - aim);
        }
        if (!passes(controller->move, values)) continue;
        gone += stride;
        for (int j = 0; j < REGISTERS; j++) controller->registers[j] = values[N + j];
    }
    command(controller, controller->move);
//end
    return 1;
}
