// AMD's compiler would leave a large function out of line, and so put its arguments in memory.
#ifdef __AMDGCN__
#define INLINE inline __attribute__((always_inline))
#else
#define INLINE inline
#endif

#ifdef __OPENCL_VERSION__
#define MATH static INLINE
#else
#define MATH DEVICE INLINE
#endif
