// Preloaded by launches.py, to count what a process asks of OpenCL.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdint.h>

// Launches, transfers to or from the host, their bytes, and waits.
long counts[4];

// Every argument of these calls is an integer or a pointer, so one signature passes them all on.
#define COUNTED(name, effect)                                                                      \
    long name(long a, long b, long c, long d, long e, long f, long g, long h, long i) {            \
        long (*real)(long, long, long, long, long, long, long, long, long) =                       \
            dlsym(dlopen("libOpenCL.so.1", RTLD_LAZY), #name);                                     \
        effect;                                                                                    \
        return real(a, b, c, d, e, f, g, h, i);                                                    \
    }
#define TRANSFER (counts[1]++, counts[2] += e, counts[3] += (uint32_t)c != 0)

COUNTED(clEnqueueNDRangeKernel, counts[0]++)
COUNTED(clEnqueueCopyBuffer, counts[0]++)
COUNTED(clEnqueueReadBuffer, TRANSFER)
COUNTED(clEnqueueWriteBuffer, TRANSFER)
COUNTED(clFinish, counts[3]++)
COUNTED(clWaitForEvents, counts[3]++)
