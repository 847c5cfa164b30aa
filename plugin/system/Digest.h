#pragma once

#include <cstddef>
#include <cstdint>

namespace Refined {

/** FNV-1a, of the bytes of all that is added. Checkpoints hold its values. */
struct Digest {
    uint64_t value = 0xcbf29ce484222325;

    template <class T> Digest& add(const T& item) {
        for (size_t i = 0; i < sizeof(T); i++)
            value = (value ^ reinterpret_cast<const unsigned char*>(&item)[i]) * 0x100000001b3;
        return *this;
    }

    template <class List> Digest& addAll(const List& items) {
        for (const auto& item : items)
            add(item);
        return *this;
    }
};

} // namespace Refined
