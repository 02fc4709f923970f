int ${name}_step(${name}_controller *controller, const double x[${NAME}_STATES])
{
    const long samples_per_dwell = $samples_per_dwell;
    int action = controller->action;
    point p;
    measure(x, &p);
    controller->hold = ${NAME}_PERIOD;
    if (controller->wait > 0) {
        controller->wait--;
//if region
    } else if (p.value < ${NAME}_TARGET_LEVEL) { /* Any action is safe for one period. */
        if (action < 0) command(controller, best_action(&p));
//end
    } else if (action < 0 || excess(&p, action, 1.0) >= 0.0) {
        command(controller, best_action(&p));
        controller->wait = samples_per_dwell - 1;
    }
    return p.in_basin;
}
