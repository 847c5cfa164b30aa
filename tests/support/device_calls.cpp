// Stands between OpenMM and a CUDA or OpenCL driver, and tells device_calls.py of each call that
// launches, transfers or waits, with the stack that made it. It can also make an OpenCL device
// one without double precision.

#include <atomic>
#include <cstdint>
#include <cstring>
#include <ctime>
#include <dlfcn.h>
#include <execinfo.h>
#include <mutex>
#include <string>

namespace {

// Every argument of these calls is an integer or a pointer, so one signature passes them all on.
using Function = int(long...);

std::mutex mutex;
bool isRecording = false, hidesDoubles = false;
std::string record;
std::atomic<long> driverNanoseconds;

/** Counts this thread's processor time, while it lives, as the driver's. */
struct InDriver {
    InDriver() { driverNanoseconds -= now(); }
    ~InDriver() { driverNanoseconds += now(); }
    static long now() {
        timespec time;
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
        return time.tv_sec * 1000000000 + time.tv_nsec;
    }
};

Function* real(const char* name) {
    const char* library = name[1] == 'u' ? "libcuda.so.1" : "libOpenCL.so.1";
    return (Function*)dlsym(dlopen(library, RTLD_LAZY | RTLD_NOLOAD), name);
}

/** Adds a line: the kind, the name, the bytes, and the return addresses from the innermost. */
void note(const char* kind, const std::string& name, long bytes = 0) {
    void* frames[40];
    const int depth = backtrace(frames, 40);
    const std::lock_guard guard(mutex);
    record += kind + (' ' + name) + ' ' + std::to_string(bytes);
    for (int i = 0; i < depth; i++)
        record += ' ' + std::to_string(uintptr_t(frames[i]));
    record += '\n';
}

void transfer(const char* name, long bytes, uint32_t blocks) {
    note("transfer", name, bytes);
    if (blocks)
        note("wait", name);
}

std::string cudaKernel(long kernel) {
    const char* name = "kernel";
    if (static Function* getName = real("cuFuncGetName"); getName) // since CUDA 12.3
        getName(long(&name), kernel);
    return name;
}

std::string openclKernel(long kernel) {
    constexpr long FunctionName = 0x1190;
    char name[200] = "kernel";
    real("clGetKernelInfo")(kernel, FunctionName, sizeof(name), name, nullptr);
    return name;
}

} // namespace

#define WATCH(name, effect)                                                                        \
    int name(long a, long b, long c, long d, long e, long f, long g, long h, long i, long j,       \
             long k) {                                                                             \
        static Function* next = real(#name);                                                       \
        if (isRecording)                                                                           \
            effect;                                                                                \
        const InDriver timer;                                                                      \
        return next(a, b, c, d, e, f, g, h, i, j, k);                                              \
    }

extern "C" {

void startRecording() { record.clear(), isRecording = true; }

const char* stopRecording() {
    isRecording = false;
    return record.c_str();
}

long nanosecondsInDriver() { return driverNanoseconds; }

void hideDoubles(bool hides) { hidesDoubles = hides; }

int clGetDeviceInfo(long device, long name, long size, char* value, long sizeFound) {
    constexpr uint32_t Extensions = 0x1030;
    static Function* next = real("clGetDeviceInfo");
    const int result = next(device, name, size, value, sizeFound);
    if (hidesDoubles && result == 0 && uint32_t(name) == Extensions && value)
        if (char* found = std::strstr(value, "cl_khr_fp64"))
            std::memset(found, ' ', std::strlen("cl_khr_fp64"));
    return result;
}

/** The compiler would still take a double, so its types are renamed to what does not exist. */
void* clCreateProgramWithSource(void* context, unsigned count, const char** parts,
                                const size_t* sizes, int* error) {
    static auto* next = (decltype(&clCreateProgramWithSource))(void*)real(__func__);
    if (!hidesDoubles)
        return next(context, count, parts, sizes, error);
    std::string source;
    for (const char* size : {"", "2", "3", "4"})
        source += std::string("#define double") + size + " noDoublePrecision\n";
    for (unsigned i = 0; i < count; i++)
        source.append(parts[i], sizes && sizes[i] ? sizes[i] : std::strlen(parts[i]));
    const char* whole = source.c_str();
    return next(context, 1, &whole, nullptr, error);
}

WATCH(cuLaunchKernel, note("launch", cudaKernel(a)))
WATCH(cuMemcpyAsync, note("launch", "copy", c))
WATCH(cuMemcpyDtoDAsync_v2, note("launch", "copy", c))
WATCH(cuMemcpyHtoD_v2, transfer("upload", c, true))
WATCH(cuMemcpyDtoH_v2, transfer("download", c, true))
WATCH(cuMemcpyHtoDAsync_v2, transfer("upload", c, false))
WATCH(cuMemcpyDtoHAsync_v2, transfer("download", c, false))
WATCH(cuCtxSynchronize, note("wait", "queue"))
WATCH(cuStreamSynchronize, note("wait", "queue"))
WATCH(cuEventSynchronize, note("wait", "event"))

WATCH(clEnqueueNDRangeKernel, note("launch", openclKernel(b)))
WATCH(clEnqueueCopyBuffer, note("launch", "copy", f))
WATCH(clEnqueueWriteBuffer, transfer("upload", e, c))
WATCH(clEnqueueReadBuffer, transfer("download", e, c))
WATCH(clFinish, note("wait", "queue"))
WATCH(clWaitForEvents, note("wait", "event"))
}
