int ${name}_step(${name}_controller *controller, const double x[${NAME}_STATES])
{
    point p;
    measure(x, &p);
    command(controller, 0);
    controller->hold = HUGE_VAL;
    return p.in_basin;
}
