static const int action_modes[ACTIONS] = $action_modes;
//if inputs
static const double action_inputs[ACTIONS][${NAME}_INPUTS] = $action_inputs;
//end

static void command(${name}_controller *controller, int action)
{
    controller->action = action;
    controller->mode = action_modes[action];
//if inputs
    for (int j = 0; j < ${NAME}_INPUTS; j++) controller->input[j] = action_inputs[action][j];
//end
}

void ${name}_init(${name}_controller *controller)
{
    command(controller, 0);
    controller->action = -1;
    controller->hold = 0.0;
//if periodic
    controller->wait = 0;
//end
}

void ${name}_dynamics(const ${name}_controller *controller, const double x[${NAME}_STATES],
    double dx[${NAME}_STATES])
{
    long field = controller->action < 0 ? 0 : controller->action;
    double v[VARIABLES];
    set_variables(x, v);
    for (int i = 0; i < N; i++) dx[i] = polynomial(FIELD + field * N + i, v);
}
//if picks

/* V' + share * epsilon * phi along an action. */
static double excess(const point *p, int action, double share)
{
    double rate = 0.0;
    for (int i = 0; i < N; i++) rate += p->gradient[i] * polynomial(FIELD + (long)action * N + i, p->v);
    return rate + share * polynomial(DEMAND + action, p->v);
}

/* The action that meets V' <= -epsilon * phi with most to spare, so meets it if any does. */
static int best_action(const point *p)
{
    int best = 0;
    double least = HUGE_VAL;
    for (int action = 0; action < ACTIONS; action++) {
        double value = excess(p, action, 1.0);
        if (value < least) {
            least = value;
            best = action;
        }
    }
    return best;
}
//end
