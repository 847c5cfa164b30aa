// A strict stand-in for libcuda.so.1, as far as OpenMM calls it. Work waits in its stream until
// the host synchronizes. Device addresses fault on the host, and each array ends at a guard page.
#include "standin.h"
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <dlfcn.h>
#include <fstream>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <spawn.h>
#include <sstream>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>
#include <vector>

namespace {

using Address = unsigned long long;
using std::string;
enum {
    Success = 0,
    InvalidValue = 1,
    InvalidDevice = 101,
    InvalidContext = 201,
    InvalidPtx = 218,
    FileNotFound = 301,
    InvalidHandle = 400,
    NotFound = 500,
    IllegalAddress = 700,
    PeerAccessAlreadyEnabled = 704
};
constexpr Address DeviceBit = 1ull << 62; // makes an address that the host cannot follow
constexpr int Devices = 2;
constexpr size_t Page = 4096, MaxShared = 49152;

struct Context;
struct Stream {
    Context* context;
    std::deque<std::function<void()>> queue;
    size_t done = 0;
    size_t end() const { return done + queue.size(); }
    void runTo(size_t mark) {
        while (done < mark) {
            const auto work = std::move(queue.front());
            queue.pop_front(), done++;
            work();
        }
    }
    void finish() { runTo(end()); }
};
// Handles are never freed, so that a stale one is reported and does not crash.
struct Context {
    bool isAlive = true;
    std::deque<Stream> streams{{this, {}}}; // the default one, then others that never wait for it
    std::set<Context*> peers;
    void finish() {
        for (Stream& stream : streams)
            stream.finish();
    }
};
struct Event {
    Context* context;
    Stream* stream;
    size_t mark;
};
struct Module {
    Context* context;
    void* library;
    std::map<string, size_t> sharedBytes;
};
struct Function {
    Context* context;
    const StandInKernel* kernel;
    string name;
    size_t sharedBytes;
};
struct Allocation {
    Context* context;
    size_t size;
};

std::recursive_mutex mutex;
thread_local std::vector<Context*> contextStack;
auto& device = *new std::map<Address, Allocation>; // these outlive static destructors
auto& pinned = *new std::map<Address, Allocation>;
auto &python = *new string, &folder = *new string;
long refusals = 0;
bool countsDoubles = false;

Context* current() { return contextStack.empty() ? nullptr : contextStack.back(); }

/** OpenMM ignores many results, so each refusal is also printed and counted. */
int refuse(int code, const string& call, const char* why) {
    fprintf(stderr, "CUDA stand-in: %s: %s\n", call.c_str(), why);
    refusals++;
    return code;
}
#define LOCK std::lock_guard guard(mutex)
#define REQUIRE(condition, code)                                                                   \
    if (!(condition))                                                                              \
    return refuse(code, __func__, "needs " #condition)
#define IN_CONTEXT                                                                                 \
    LOCK;                                                                                          \
    REQUIRE(current() && current()->isAlive, InvalidContext)
#define IN_STREAM                                                                                  \
    IN_CONTEXT;                                                                                    \
    stream = stream ? stream : &current()->streams[0];                                             \
    REQUIRE(stream->context == current(), InvalidHandle)

const Allocation* holder(const std::map<Address, Allocation>& heap, Address address, size_t size) {
    auto after = heap.upper_bound(address);
    if (after == heap.begin())
        return nullptr;
    const auto& [start, allocation] = *--after;
    return address + size <= start + allocation.size ? &allocation : nullptr;
}
bool isOurs(Address address, size_t size) {
    const Allocation* found = holder(device, address, size);
    return found && found->context == current();
}
bool isPinned(const void* host) { return holder(pinned, Address(host), 1); }
bool fits(const void* host, size_t size) {
    return !isPinned(host) || holder(pinned, Address(host), size);
}
char* real(Address address) { return (char*)(address & ~DeviceBit); }
size_t pages(size_t size) { return (size + Page - 1) / Page * Page; }

/** Fresh memory reads as NaN, or as -1. */
char* allocate(size_t size) {
    char* start =
        (char*)mmap(nullptr, pages(size) + 2 * Page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(start + Page, pages(size), PROT_READ | PROT_WRITE);
    memset(start + Page, 0xff, pages(size));
    return start + Page + pages(size) - (size + 15) / 16 * 16;
}
void release(std::map<Address, Allocation>& heap, Address address) {
    munmap(real(address / Page * Page) - Page, pages(heap[address].size) + 2 * Page);
    heap.erase(address);
}

/** Has compile.py build the source, unless it has before, and gives the library's path. */
string compiled(const string& source) {
    std::ostringstream stem;
    stem << folder << "/kernels/" << std::hex << std::hash<string>()(source) << '-' << source.size()
         << (countsDoubles ? "-counted" : "");
    string path = stem.str(), isolated = "-IS", script = folder + "/compile.py";
    if (access((path + ".so").c_str(), R_OK) != 0) {
        string input = path + "." + std::to_string(getpid()) + ".cu";
        std::ofstream(input) << source;
        char* words[] = {python.data(), isolated.data(), script.data(),
                         input.data(),  path.data(),     nullptr};
        pid_t child;
        if (posix_spawnp(&child, words[0], nullptr, nullptr, words, environ) == 0)
            waitpid(child, nullptr, 0);
    }
    return path;
}

} // namespace

extern "C" {

/** The Python that runs compile.py, and the folder that holds that script and its results. */
void standInUse(const char* interpreter, const char* where) {
    python = interpreter, folder = where;
}
/** What the modules that were loaded while `counts` held have run. compile.py explains it. */
long standInDoubles;
void standInCountDoubles(bool counts) { countsDoubles = counts; }
long standInRefusals() {
    LOCK;
    return refusals;
}
void* standInResolve(Address address, size_t size) {
    LOCK;
    return isOurs(address, size) ? real(address) : nullptr;
}
int standInEnqueue(void* handle, void (*work)(void*), void* data) {
    Stream* stream = (Stream*)handle;
    IN_STREAM;
    stream->queue.push_back([=] { work(data); });
    return Success;
}

int cuInit(unsigned) { return Success; }
int cuProfilerStop() { return Success; }
int cuDriverGetVersion(int* version) {
    *version = 12090;
    return Success;
}
int cuGetErrorName(int, const char** name) {
    *name = "STANDIN_ERROR";
    return Success;
}
int cuDeviceGetCount(int* count) {
    *count = Devices;
    return Success;
}
int cuDeviceGet(int* handle, int index) {
    *handle = index;
    return index >= 0 && index < Devices ? Success : InvalidDevice;
}
int cuDeviceGetName(char* name, int size, int) {
    snprintf(name, size, "CUDA stand-in");
    return Success;
}
int cuDeviceCanAccessPeer(int* can, int a, int b) {
    *can = a != b;
    return Success;
}
int cuDeviceGetAttribute(int* value, int attribute, int) {
    // Threads in a block and along x, shared bytes, warp, clock, multiprocessors, capability.
    const std::map<int, int> known = {{1, 1024},     {2, 1024}, {8, MaxShared}, {10, 32},
                                      {13, 1000000}, {16, 1},   {75, 8},        {76, 6}};
    LOCK;
    REQUIRE(known.count(attribute), InvalidValue);
    *value = known.at(attribute);
    return Success;
}

int cuCtxCreate_v2(Context** context, unsigned, int) {
    contextStack.push_back(*context = new Context);
    return Success;
}
int cuCtxDestroy_v2(Context* context) {
    LOCK;
    REQUIRE(context->isAlive, InvalidContext);
    context->finish(), context->isAlive = false;
    for (auto next = device.begin(); next != device.end();)
        if (const auto [address, allocation] = *next++; allocation.context == context)
            release(device, address);
    if (current() == context)
        contextStack.pop_back();
    return Success;
}
int cuCtxPushCurrent_v2(Context* context) {
    LOCK;
    REQUIRE(context && context->isAlive, InvalidContext);
    contextStack.push_back(context);
    return Success;
}
int cuCtxPopCurrent_v2(Context** context) {
    LOCK;
    REQUIRE(current(), InvalidContext);
    *context = current(), contextStack.pop_back();
    return Success;
}
int cuCtxSetCurrent(Context* context) {
    if (current())
        contextStack.pop_back();
    return context ? cuCtxPushCurrent_v2(context) : Success;
}
int cuCtxSetCacheConfig(int) {
    IN_CONTEXT;
    return Success;
}
int cuCtxEnablePeerAccess(Context* peer, unsigned) {
    IN_CONTEXT;
    REQUIRE(!current()->peers.count(peer), PeerAccessAlreadyEnabled);
    current()->peers.insert(peer);
    return Success;
}
int cuCtxSynchronize() {
    IN_CONTEXT;
    current()->finish();
    return Success;
}

int cuStreamCreate(Stream** stream, unsigned nonBlocking) {
    IN_CONTEXT;
    REQUIRE(nonBlocking, InvalidValue); // the other kind is not modelled
    *stream = &current()->streams.emplace_back(Stream{current(), {}});
    return Success;
}
int cuStreamDestroy_v2(Stream* stream) {
    LOCK;
    stream->finish();
    return Success;
}
int cuStreamSynchronize(Stream* stream) {
    IN_STREAM;
    stream->finish();
    return Success;
}
int cuEventCreate(Event** event, unsigned) {
    IN_CONTEXT;
    *event = new Event{current(), nullptr, 0};
    return Success;
}
int cuEventDestroy_v2(Event*) { return Success; }
int cuEventRecord(Event* event, Stream* stream) {
    LOCK;
    if (!stream) {
        IN_STREAM;
    }
    REQUIRE(event->context == stream->context, InvalidHandle);
    event->stream = stream, event->mark = stream->end();
    return Success;
}
int cuEventSynchronize(Event* event) {
    LOCK;
    if (event->stream)
        event->stream->runTo(event->mark);
    return Success;
}
int cuStreamWaitEvent(Stream* stream, Event* event, unsigned) {
    LOCK;
    if (!stream) {
        IN_STREAM;
    }
    if (event->stream)
        stream->queue.push_back([then = *event] { then.stream->runTo(then.mark); });
    return Success;
}

int cuMemAlloc_v2(Address* address, size_t size) {
    IN_CONTEXT;
    REQUIRE(size > 0, InvalidValue);
    device[*address = Address(allocate(size)) | DeviceBit] = {current(), size};
    return Success;
}
int cuMemFree_v2(Address address) {
    IN_CONTEXT;
    REQUIRE(device.count(address), InvalidValue);
    device[address].context->finish(), release(device, address);
    return Success;
}
int cuMemHostAlloc(void** host, size_t size, unsigned) {
    IN_CONTEXT;
    pinned[Address(*host = allocate(size))] = {current(), size};
    return Success;
}
int cuMemFreeHost(void* host) {
    IN_CONTEXT;
    REQUIRE(pinned.count(Address(host)), InvalidValue);
    pinned[Address(host)].context->finish(), release(pinned, Address(host));
    return Success;
}
int cuMemHostGetDevicePointer_v2(Address* address, void* host, unsigned) {
    IN_CONTEXT;
    REQUIRE(isPinned(host), InvalidValue);
    *address = Address(host);
    return Success;
}

// As in the real driver, pageable memory is read at once, and a copy into it waits.
int cuMemcpyHtoDAsync_v2(Address to, const char* from, size_t size, Stream* stream) {
    IN_STREAM;
    REQUIRE(isOurs(to, size) && fits(from, size), InvalidValue);
    if (isPinned(from))
        stream->queue.push_back([=] { memcpy(real(to), from, size); });
    else
        stream->queue.push_back(
            [=, copy = string(from, size)] { memcpy(real(to), copy.data(), size); });
    return Success;
}
int cuMemcpyDtoHAsync_v2(void* to, Address from, size_t size, Stream* stream) {
    IN_STREAM;
    REQUIRE(isOurs(from, size) && fits(to, size), InvalidValue);
    stream->queue.push_back([=] { memcpy(to, real(from), size); });
    if (!isPinned(to))
        stream->finish();
    return Success;
}
int cuMemcpyAsync(Address to, Address from, size_t size, Stream* stream) {
    IN_CONTEXT;
    REQUIRE(holder(device, to, size) && holder(device, from, size), InvalidValue);
    (stream ? *stream : current()->streams[0]).queue.push_back([=] {
        memcpy(real(to), real(from), size);
    });
    return Success;
}
int cuMemcpyDtoDAsync_v2(Address to, Address from, size_t size, Stream* stream) {
    IN_STREAM;
    REQUIRE(isOurs(to, size) && isOurs(from, size), InvalidValue);
    return cuMemcpyAsync(to, from, size, stream);
}
int cuMemcpyHtoD_v2(Address to, const void* from, size_t size) {
    Stream* stream = nullptr;
    IN_STREAM;
    REQUIRE(isOurs(to, size) && fits(from, size), InvalidValue);
    stream->finish();
    memcpy(real(to), from, size);
    return Success;
}
int cuMemcpyDtoH_v2(void* to, Address from, size_t size) {
    Stream* stream = nullptr;
    IN_STREAM;
    REQUIRE(isOurs(from, size) && fits(to, size), InvalidValue);
    stream->finish();
    memcpy(to, real(from), size);
    return Success;
}

int cuModuleLoadDataEx(Module** module, const char* source, unsigned, void*, void*) {
    IN_CONTEXT;
    const string stem = compiled(source);
    void* library = dlopen((stem + ".so").c_str(), RTLD_NOW);
    if (!library)
        return refuse(InvalidPtx, __func__, dlerror());
    *module = new Module{current(), library, {}};
    std::ifstream sizes(stem + ".shared");
    for (string name; sizes >> name;)
        sizes >> (*module)->sharedBytes[name];
    return Success;
}
int cuModuleLoad(Module** module, const char* path) {
    std::ifstream file(path);
    std::ostringstream source;
    return source << file.rdbuf() ? cuModuleLoadDataEx(module, source.str().c_str(), 0, 0, 0)
                                  : FileNotFound;
}
int cuModuleGetFunction(Function** function, Module* module, const char* name) {
    IN_CONTEXT;
    const auto* kernel =
        (StandInKernel*)dlsym(module->library, (string("standInKernel_") + name).c_str());
    REQUIRE(kernel, NotFound);
    *function = new Function{module->context, kernel, name, module->sharedBytes[name]};
    return Success;
}
int cuFuncGetName(const char** name, Function* function) {
    *name = function->name.c_str();
    return Success;
}
int cuFuncSetCacheConfig(Function*, int) {
    IN_CONTEXT;
    return Success;
}
int cuFuncGetAttribute(int* value, int attribute, Function*) {
    IN_CONTEXT;
    REQUIRE(attribute == 0, InvalidValue); // the largest block
    *value = 1024;
    return Success;
}

int cuLaunchKernel(Function* function, unsigned blocks, unsigned gridY, unsigned gridZ,
                   unsigned threads, unsigned blockY, unsigned blockZ, unsigned shared,
                   Stream* stream, void** arguments, void**) {
    IN_STREAM;
    REQUIRE(function->context == current(), InvalidHandle);
    REQUIRE(blocks > 0 && threads > 0 && threads <= 1024 && gridY * gridZ * blockY * blockZ == 1,
            InvalidValue);
    REQUIRE(shared + function->sharedBytes <= MaxShared, InvalidValue);
    struct alignas(16) Value {
        Address words[4];
    };
    std::vector<Value> values;
    for (const StandInParameter* p = function->kernel->parameters; p->size; p++) {
        REQUIRE(p->size <= sizeof(Value), InvalidValue);
        Address& word = *(Address*)memcpy(&values.emplace_back(), *arguments++, p->size);
        if (!p->isPointer || !word || isPinned((void*)word))
            continue;
        const Allocation* found = holder(device, word, 0);
        if (!found || (found->context != current() && !current()->peers.count(found->context)))
            return refuse(IllegalAddress, function->name,
                          "an argument is not an array of this context");
        word = Address(real(word));
    }
    stream->queue.push_back([=]() mutable {
        std::vector<void*> pointers;
        for (Value& value : values)
            pointers.push_back(&value);
        standInRunGrid(function->kernel, function->name.c_str(), pointers.data(), blocks, threads,
                       shared);
    });
    return Success;
}

} // extern "C"
