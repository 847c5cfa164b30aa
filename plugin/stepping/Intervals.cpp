#include "Intervals.h"
#include <algorithm>

namespace Refined {
namespace {

/** Welford's update, which keeps its digits when a mean is large. */
void addSample(Intervals::Window& window, const std::array<double, Intervals::Size>& sample) {
    std::array<double, Intervals::Size> offset;
    window.count++;
    for (int i = 0; i < Intervals::Size; i++) {
        offset[i] = sample[i] - window.means[i];
        window.means[i] += offset[i] / window.count;
    }
    const double share = (window.count - 1.0) / window.count;
    for (int i = 0; i < Intervals::Size * Intervals::Size; i++)
        window.comoments[i] += share * (offset[i / Intervals::Size] * offset[i % Intervals::Size]);
}

} // namespace

void Intervals::resume(long long step, const std::vector<double>& conditions) {
    auto isSpoilt = [&](const Window& window) {
        const bool hasBegun = window.reached > window.end - window.interval;
        return window.reached != step || (hasBegun && conditions != memory.conditions);
    };
    auto& windows = memory.windows;
    windows.erase(std::remove_if(windows.begin(), windows.end(), isSpoilt), windows.end());
    memory.conditions = conditions;
}

void Intervals::expect(long long step, long long end, long long interval) {
    auto isThis = [&](const Window& w) { return w.interval == interval && w.end == end; };
    if (interval >= STEPS_PER_SAMPLE && end - interval == step &&
        std::none_of(memory.windows.begin(), memory.windows.end(), isThis))
        memory.windows.push_back({interval, end, step, 0, {}, {}});
}

const Intervals::Window* Intervals::completed(long long step, long long interval) const {
    for (const Window& window : memory.windows)
        if (window.interval == interval && window.end == step && window.count > 0)
            return &window;
    return nullptr;
}

int Intervals::slotFor(long long step) const {
    auto covers = [&](const Window& window) { return step <= window.end; };
    const bool isDue = step % STEPS_PER_SAMPLE == 0 &&
                       std::any_of(memory.windows.begin(), memory.windows.end(), covers);
    return isDue ? pending.size() : -1;
}

void Intervals::note(long long step, double energy, double volume) {
    pending.push_back({step, energy, volume});
}

void Intervals::collect(long long step, const Ledger& ledger, double h) {
    for (Window& window : memory.windows) {
        for (size_t slot = 0; slot < pending.size() && pending[slot].step <= window.end; slot++) {
            const double* sample = &ledger.values[LEDGER_SAMPLES + slot * SAMPLE_SIZE];
            addSample(window,
                      {pending[slot].energy + sample[SAMPLE_ENERGY], h * h * sample[SAMPLE_G] / 12,
                       h * h * sample[SAMPLE_W] / 24, pending[slot].volume});
        }
        window.reached = std::min<int64_t>(step, window.end);
    }
    pending.clear();
}

void Intervals::interrupt() {
    auto isUnderWay = [](const Window& w) {
        return w.end - w.interval < w.reached && w.reached < w.end;
    };
    auto& windows = memory.windows;
    windows.erase(std::remove_if(windows.begin(), windows.end(), isUnderWay), windows.end());
}

void Intervals::clear() {
    memory.windows.clear();
    pending.clear();
}

} // namespace Refined
