// What the stand-in driver, its cuFFT and the compiled kernels share. It includes nothing, so that
// kernels compile quickly and see no names that NVRTC would not give them.
#pragma once

struct StandInIndex {
    unsigned x, y, z;
};

/** The device thread that is running. One runs at a time in the whole process. */
struct StandInThread {
    StandInIndex thread, block, blockSize, gridSize;
    void* dynamicShared;
};

/** What the lanes of a warp gave to an exchange. */
struct StandInLanes {
    unsigned long long values[32];
    unsigned present;
};

struct StandInParameter {
    unsigned size;
    bool isPointer;
};

struct StandInKernel {
    void (*call)(void** arguments);
    const StandInParameter* parameters; // ends with a size of 0
};

/** How a test has chosen to make the device behave. `Quirks` in __init__.py has the same fields. */
struct StandInQuirks {
    int rsqrtUlps, sqrtUlps, isReversed;
};

extern "C" {
extern StandInQuirks standInQuirks;
extern StandInThread standInNow;
void standInSyncThreads();
const StandInLanes* standInExchange(unsigned long long value);
void standInRunGrid(const StandInKernel* kernel, const char* name, void** arguments,
                    unsigned blocks, unsigned threads, unsigned sharedBytes);
/** Where the bytes at a device address really are; null unless one allocation holds them all. */
void* standInResolve(unsigned long long address, unsigned long size);
int standInEnqueue(void* stream, void (*work)(void*), void* data);
}
