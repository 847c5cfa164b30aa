// Movers work in the precision of the forces. Only their places in the box have more.
#define IN_FORCE_PRECISION
