// What mathematics/ asks for, with one body for each thread.

#ifdef __OPENCL_VERSION__
#define MATH static inline
#else
#define MATH DEVICE inline
#endif
#define ROTOR MATH
#define UNROLL _Pragma("unroll")

typedef mixed Scalar;
typedef mixed Uniform;

MATH Scalar splat(Uniform x) { return x; }
// SQRT and RSQRT would have the precision of the forces.
MATH Scalar root(Scalar x) { return sqrt(x); }
MATH Scalar inverseRoot(Scalar x) { return 1 / root(x); }
MATH bool allBelow(Scalar x, Uniform bound) { return x < bound; }
MATH Uniform largest(Scalar x) { return x; }
