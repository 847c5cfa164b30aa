// Runs a grid on the calling thread: block after block, with a fiber for each device thread.
// The lanes of a warp run in turn, each as far as its next barrier or exchange. x86-64 only.
#include "standin.h"
#include <algorithm>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <sys/mman.h>
#include <vector>
#include <xmmintrin.h>

extern "C" void standInSwitch(void** from, void* to);
asm(R"(.text
standInSwitch:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi); mov %rsi, %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    pop %rax; jmp *%rax)");

StandInThread standInNow;
StandInQuirks standInQuirks;

namespace {

enum State { Ready, AtExchange, AtBarrier, Done };
struct Fiber {
    void* stack;
    State state;
};
constexpr size_t MaxThreads = 1024, StackBytes = (1 << 17) + 320; // odd, to spread over the cache

Fiber fibers[MaxThreads];
StandInLanes exchanges[MaxThreads / 32][2], *gathering; // a warp reads one while it fills the other
void* scheduler;
const StandInKernel* running;
const char* runningName;
void** runningArguments;
struct sigaction oldHandler;

void pauseFiber(State state) {
    Fiber& fiber = fibers[standInNow.thread.x];
    fiber.state = state;
    standInSwitch(&fiber.stack, scheduler);
}

void fiberMain() {
    running->call(runningArguments);
    pauseFiber(Done);
}

/** Runs a warp until each lane is done or at the barrier, and says whether any is at the barrier.
 */
bool runWarp(unsigned first, unsigned end) {
    for (int turn = 0;; turn ^= 1) {
        gathering = &exchanges[first / 32][turn];
        gathering->present = 0;
        for (unsigned i = first; i < end; i++)
            if (fibers[i].state <= AtExchange) {
                standInNow.thread.x = i;
                standInSwitch(&scheduler, fibers[i].stack);
            }
        if (!gathering->present)
            return std::any_of(fibers + first, fibers + end,
                               [](Fiber f) { return f.state != Done; });
    }
}

void runBlock(unsigned threads, bool reversed) {
    static char* stacks = (char*)mmap(nullptr, MaxThreads * StackBytes, PROT_READ | PROT_WRITE,
                                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    for (unsigned i = 0; i < threads; i++) {
        void** top = (void**)(stacks + (i + 1) * StackBytes);
        top[-1] = nullptr, top[-2] = (void*)fiberMain;
        fibers[i] = {top - 8, Ready};
    }
    const unsigned warps = (threads + 31) / 32;
    for (bool waiting = true; waiting;) {
        waiting = false;
        for (unsigned w = 0; w < warps; w++) {
            const unsigned first = 32 * (reversed ? warps - 1 - w : w);
            waiting |= runWarp(first, std::min(first + 32, threads));
        }
        for (unsigned i = 0; i < threads; i++)
            if (fibers[i].state == AtBarrier)
                fibers[i].state = Ready;
    }
}

void onFault(int signal, siginfo_t* info, void*) {
    if (running)
        fprintf(stderr, "CUDA stand-in: illegal address %p in %s, block %u, thread %u\n",
                info->si_addr, runningName, standInNow.block.x, standInNow.thread.x);
    sigaction(signal, &oldHandler, nullptr); // and fault again
}

} // namespace

void standInSyncThreads() { pauseFiber(AtBarrier); }

const StandInLanes* standInExchange(unsigned long long value) {
    StandInLanes* lanes = gathering;
    lanes->values[standInNow.thread.x % 32] = value;
    lanes->present |= 1u << standInNow.thread.x % 32;
    pauseFiber(AtExchange);
    return lanes;
}

void standInRunGrid(const StandInKernel* kernel, const char* name, void** arguments,
                    unsigned blocks, unsigned threads, unsigned sharedBytes) {
    const bool reversed = standInQuirks.isReversed;
    [[maybe_unused]] static const int handled = [] {
        struct sigaction action{};
        action.sa_sigaction = onFault, action.sa_flags = SA_SIGINFO;
        return sigaction(SIGSEGV, &action, &oldHandler);
    }();
    std::vector<long double> shared(sharedBytes / 16 + 1);
    running = kernel, runningName = name, runningArguments = arguments;
    const unsigned modes = _mm_getcsr();
    _mm_setcsr(modes | 0x8040); // OpenMM's --use_fast_math flushes denormals
    for (unsigned b = 0; b < blocks; b++) {
        memset(shared.data(), 0xff, sharedBytes);
        standInNow = {{},
                      {reversed ? blocks - 1 - b : b, 0, 0},
                      {threads, 1, 1},
                      {blocks, 1, 1},
                      shared.data()};
        runBlock(threads, reversed);
    }
    _mm_setcsr(modes);
    running = nullptr;
}
