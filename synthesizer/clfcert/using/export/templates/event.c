int ${name}_step(${name}_controller *controller, const double x[${NAME}_STATES])
{
    const double one_over_lambda = $share;
    int action = controller->action;
    point p;
    measure(x, &p);
//if region
    if (action >= 0 && p.value < ${NAME}_TARGET_LEVEL) return p.in_basin;
//end
    if (action < 0 || excess(&p, action, one_over_lambda) >= 0.0) command(controller, best_action(&p));
    return p.in_basin;
}
