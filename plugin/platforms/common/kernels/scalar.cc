// What mathematics/ asks for, with one body for each thread.

#ifdef __OPENCL_VERSION__
#define MATH static inline
#else
#define MATH DEVICE inline
#endif
#define ROTOR MATH
#define UNROLL

#if defined(USE_DOUBLE_PRECISION) || defined(USE_MIXED_PRECISION)
#define SERIES_TOLERANCE 4e-15
#else
#define SERIES_TOLERANCE 1e-6f
#endif

typedef mixed Scalar;
typedef mixed Uniform;

MATH Scalar splat(Uniform x) { return x; }
MATH Scalar inverseRoot(Scalar x) {
    return 1 / sqrt(x);
} // RSQRT would have the precision of the forces
MATH bool allBelow(Scalar x, Uniform bound) { return x < bound; }
MATH Uniform largest(Scalar x) { return x; }
