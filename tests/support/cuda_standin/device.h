// The part of CUDA C++ that OpenMM's kernels use, for g++.
#include "standin.h"

#define __CUDA_ARCH__ 860
#define __device__
#define __launch_bounds__(...)
#define __align__(n) alignas(n)
#define threadIdx standInNow.thread
#define blockIdx standInNow.block
#define blockDim standInNow.blockSize
#define gridDim standInNow.gridSize
typedef unsigned long size_t;

#define STANDIN_VECTORS(name, T)                                                                   \
    struct alignas(2 * sizeof(T)) name##2 { T x, y; };                                             \
    struct name##3 { T x, y, z; };                                                                 \
    struct alignas(sizeof(T) < 4 ? 4 * sizeof(T) : 16) name##4 { T x, y, z, w; };                  \
    inline name##2 make_##name##2(T x, T y) { return {x, y}; }                                     \
    inline name##3 make_##name##3(T x, T y, T z) { return {x, y, z}; }                             \
    inline name##4 make_##name##4(T x, T y, T z, T w) { return {x, y, z, w}; }
STANDIN_VECTORS(short, short);
STANDIN_VECTORS(int, int);
STANDIN_VECTORS(uint, unsigned);
STANDIN_VECTORS(float, float);
STANDIN_VECTORS(double, double);

template <class To, class From> To standInBits(From from) {
    To to{};
    __builtin_memcpy(&to, &from, sizeof(To) < sizeof(From) ? sizeof(To) : sizeof(From));
    return to;
}
/** Moves a positive, finite number by some units in its last place. */
template <class Bits, class T> T standInNudge(T x, int ulps) {
    return ulps && x > 0 && __builtin_isfinite(x) ? standInBits<T>(standInBits<Bits>(x) + ulps) : x;
}

#define STANDIN_MATH(name)                                                                         \
    static inline float name##f(float x) { return __builtin_##name##f(x); }                        \
    static inline float name(float x) { return __builtin_##name##f(x); }                           \
    template <class T> static double name(T x) { return __builtin_##name(x); }
namespace standInMath { // not the C library's symbols, which the builtins may call
STANDIN_MATH(exp);
STANDIN_MATH(log);
STANDIN_MATH(sin);
STANDIN_MATH(cos);
STANDIN_MATH(tan);
STANDIN_MATH(asin);
STANDIN_MATH(acos);
STANDIN_MATH(atan);
STANDIN_MATH(sinh);
STANDIN_MATH(cosh);
STANDIN_MATH(tanh);
STANDIN_MATH(erf);
STANDIN_MATH(erfc);
STANDIN_MATH(fabs);
STANDIN_MATH(floor);
STANDIN_MATH(ceil);
STANDIN_MATH(round);
STANDIN_MATH(rint);
STANDIN_MATH(trunc);
#define STANDIN_MATH2(name)                                                                        \
    static inline float name##f(float x, float y) { return __builtin_##name##f(x, y); }            \
    template <class A, class B> auto name(A x, B y) -> decltype(x * y * 1.0f) {                    \
        return __builtin_##name((double)x, (double)y);                                             \
    }
STANDIN_MATH2(pow);
STANDIN_MATH2(atan2);
STANDIN_MATH2(fmod);
STANDIN_MATH2(fmin);
STANDIN_MATH2(fmax);
STANDIN_MATH2(copysign);
// Of these, a GPU under OpenMM's --use_fast_math rounds only the root of a double correctly.
static inline float sqrtf(float x) {
    return standInNudge<int>(__builtin_sqrtf(x), standInQuirks.sqrtUlps);
}
static inline float sqrt(float x) { return sqrtf(x); }
template <class T> static double sqrt(T x) { return __builtin_sqrt(x); }
inline float rsqrtf(float x) {
    return standInNudge<int, float>(1 / __builtin_sqrt(x), standInQuirks.rsqrtUlps);
}
inline float rsqrt(float x) { return rsqrtf(x); }
inline double rsqrt(double x) {
    return standInNudge<long>(1 / __builtin_sqrt(x), standInQuirks.rsqrtUlps);
}
inline float fmaf(float a, float b, float c) { return __builtin_fmaf(a, b, c); }
inline float fma(float a, float b, float c) { return fmaf(a, b, c); }
inline double fma(double a, double b, double c) { return __builtin_fma(a, b, c); }
template <class T> T abs(T x) { return x < 0 ? -x : x; }
template <class T> bool isnan(T x) { return x != x; }
template <class T> bool isinf(T x) { return __builtin_isinf(x); }
template <class T> bool isfinite(T x) { return __builtin_isfinite(x); }
// As on a GPU, these drop a NaN.
template <class A, class B> auto min(A a, B b) -> decltype(a + b) {
    decltype(a + b) x = a, y = b;
    return y < x || x != x ? y : x;
}
template <class A, class B> auto max(A a, B b) -> decltype(a + b) {
    decltype(a + b) x = a, y = b;
    return y > x || x != x ? y : x;
}
} // namespace standInMath
using namespace standInMath;

inline int __popc(unsigned x) { return __builtin_popcount(x); }
inline int __ffs(int x) { return __builtin_ffs(x); }
inline int __clz(int x) { return x ? __builtin_clz(x) : 32; }
inline double __hiloint2double(int hi, int lo) { return standInBits<double>(int2{lo, hi}); }
inline long long __double_as_longlong(double x) { return standInBits<long long>(x); }
inline double __longlong_as_double(long long x) { return standInBits<double>(x); }
inline unsigned short standInHalfUp(float x) { // for x >= 0
    _Float16 half = x;
    return standInBits<unsigned short>(half) + (half < x);
}

// Threads switch only at barriers and exchanges, so plain arithmetic is atomic.
#define STANDIN_ATOMIC(name, result)                                                               \
    template <class T, class V> T name(T* address, V given) {                                      \
        T old = *address, value = given;                                                           \
        *address = result;                                                                         \
        return old;                                                                                \
    }
STANDIN_ATOMIC(atomicAdd, old + value);
STANDIN_ATOMIC(atomicMax, max(old, value));
STANDIN_ATOMIC(atomicMin, min(old, value));
STANDIN_ATOMIC(atomicExch, value);
inline void __threadfence_block() {}
inline void __threadfence() {}
inline void __syncthreads() { standInSyncThreads(); }
inline void __syncwarp(unsigned = ~0u) { standInExchange(0); }

template <class T> T __shfl_sync(unsigned, T value, int lane) {
    return standInBits<T>(
        standInExchange(standInBits<unsigned long long>(value))->values[lane & 31]);
}
template <class T> T __shfl_up_sync(unsigned mask, T value, unsigned by) {
    return __shfl_sync(mask, value, threadIdx.x - (threadIdx.x % 32 >= by ? by : 0));
}
template <class T> T __shfl_down_sync(unsigned mask, T value, unsigned by) {
    return __shfl_sync(mask, value, threadIdx.x + (threadIdx.x % 32 + by < 32 ? by : 0));
}
template <class T> T __shfl_xor_sync(unsigned mask, T value, int bits) {
    return __shfl_sync(mask, value, threadIdx.x ^ bits);
}
inline unsigned __ballot_sync(unsigned, int vote) {
    const StandInLanes* lanes = standInExchange(vote != 0);
    unsigned votes = 0;
    for (int lane = 0; lane < 32; lane++)
        votes |= unsigned(lanes->values[lane] & 1) << lane;
    return votes & lanes->present;
}

// Tells the driver a kernel's parameters, and unpacks them for it.
template <class T> constexpr bool standInIsPointer = false;
template <class T> constexpr bool standInIsPointer<T*> = true;
template <auto kernel> struct StandInEntry;
template <class... P, void (*kernel)(P...)> struct StandInEntry<kernel> {
    template <unsigned long... i> struct Unpack {
        static void call(void** arguments) { kernel(*static_cast<P*>(arguments[i])...); }
    };
    static constexpr StandInParameter parameters[] = {{sizeof(P), standInIsPointer<P>}...,
                                                      {0, false}};
    static constexpr StandInKernel value = {Unpack<__integer_pack(sizeof...(P))...>::call,
                                            parameters};
};
