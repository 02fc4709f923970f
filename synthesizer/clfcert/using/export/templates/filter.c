int ${name}_filter(${name}_controller *controller, const double x[${NAME}_STATES]$wanted)
{
//if modes
//else
    const int mode = 0;
//end
//if inputs
    static const double widths[${NAME}_INPUTS] = $widths;
//end
    double least = HUGE_VAL;
    int action = -1, is_inside, may_pass;
    point p;
    measure(x, &p);
    is_inside = p.in_basin && p.value < ${NAME}_TARGET_LEVEL;
//if periodic
    controller->hold = ${NAME}_PERIOD;
    controller->wait = 0;
//else
    controller->hold = is_inside ? 0.0 : $filter_hold;
    if (is_inside && 0 <= mode && mode < ${NAME}_MODES$admissible) {
        controller->action = -1;
        controller->mode = mode;
//if inputs
        for (int j = 0; j < ${NAME}_INPUTS; j++) controller->input[j] = wanted[j];
//end
        return 1;
    }
//end
    for (int q = 0; q < ACTIONS; q++) { /* The nearest action in the wanted mode. */
        double distance = 0.0;
//if inputs
        for (int j = 0; j < ${NAME}_INPUTS; j++) distance += pow((action_inputs[q][j] - wanted[j]) / widths[j], 2.0);
//end
        if (action_modes[q] == mode && distance < least) {
            least = distance;
            action = q;
        }
    }
    may_pass = action >= 0 && excess(&p, action, 1.0) <= 0.0;
//if periodic
    if (action >= 0 && is_inside) may_pass = 1; /* Any action is safe for one period. */
//end
    command(controller, may_pass ? action : best_action(&p));
    return p.in_basin;
}
