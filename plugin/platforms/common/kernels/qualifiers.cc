#ifdef __OPENCL_VERSION__
#define MATH static inline
#else
#define MATH DEVICE inline
#endif
