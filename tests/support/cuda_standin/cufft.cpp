// A stand-in for libcufft: three-dimensional transforms by the defining sums, for tiny grids.
#include "standin.h"
#include <array>
#include <complex>
#include <deque>
#include <functional>
#include <vector>

namespace {

using Address = unsigned long long;
using Complex = std::complex<double>;
struct Plan {
    std::array<int, 3> n;
    void* stream;
};
std::deque<Plan> plans;

void transform(std::vector<Complex>& grid, std::array<int, 3> n, int sign) {
    for (int axis = 2, stride = 1; axis >= 0; stride *= n[axis--]) {
        const int size = n[axis];
        std::vector<Complex> roots, result(grid.size());
        for (int k = 0; k < size; k++)
            roots.push_back(std::polar(1.0, sign * 2 * M_PI * k / size));
        for (size_t i = 0; i < grid.size(); i++)
            for (int k = i / stride % size, j = 0, power = 0; j < size; j++) {
                result[i] += grid[i + (j - k) * stride] * roots[power];
                power += power + k < size ? k : k - size;
            }
        grid = result;
    }
}

/** Between a real grid and the half of its transform that cuFFT keeps. */
template <class T> int execute(int handle, Address in, Address out, bool forward) {
    const auto n = plans.at(handle).n;
    const int half = n[2] / 2 + 1, rows = n[0] * n[1];
    auto* reals = (T*)standInResolve(forward ? in : out, rows * n[2] * sizeof(T));
    auto* waves = (std::complex<T>*)standInResolve(forward ? out : in, rows * half * 2 * sizeof(T));
    if (!reals || !waves)
        return 4; // CUFFT_INVALID_VALUE
    auto* work = new std::function<void()>([=] {
        std::vector<Complex> grid;
        for (int row = 0; row < rows; row++) {
            const int mirror = (n[0] - row / n[1]) % n[0] * n[1] + (n[1] - row % n[1]) % n[1];
            for (int z = 0; z < n[2]; z++)
                grid.push_back(forward    ? reals[row * n[2] + z]
                               : z < half ? waves[row * half + z]
                                          : conj(waves[mirror * half + n[2] - z]));
        }
        transform(grid, n, forward ? -1 : 1);
        for (size_t i = 0; i < grid.size(); i++)
            if (!forward)
                reals[i] = grid[i].real();
            else if (int(i % n[2]) < half)
                waves[i / n[2] * half + i % n[2]] = grid[i];
    });
    return standInEnqueue(
        plans[handle].stream,
        [](void* data) {
            auto* queued = (std::function<void()>*)data;
            (*queued)(), delete queued;
        },
        work);
}

} // namespace

extern "C" {
int cufftPlan3d(int* handle, int x, int y, int z, int) {
    *handle = plans.size(), plans.push_back({{x, y, z}, nullptr});
    return 0;
}
int cufftGetVersion(int* version) {
    *version = 11000;
    return 0;
}
int cufftDestroy(int) { return 0; }
int cufftSetStream(int handle, void* stream) {
    plans.at(handle).stream = stream;
    return 0;
}
int cufftExecR2C(int plan, Address in, Address out) { return execute<float>(plan, in, out, true); }
int cufftExecC2R(int plan, Address in, Address out) { return execute<float>(plan, in, out, false); }
int cufftExecD2Z(int plan, Address in, Address out) { return execute<double>(plan, in, out, true); }
int cufftExecZ2D(int plan, Address in, Address out) {
    return execute<double>(plan, in, out, false);
}
int cufftExecC2C(int, Address, Address, int) { return 16; } // CUFFT_NOT_SUPPORTED
int cufftExecZ2Z(int, Address, Address, int) { return 16; }
}
