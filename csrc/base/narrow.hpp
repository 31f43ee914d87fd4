// Narrower vectors for work that would leave half of AVX-512's lanes empty.
#pragma once

#include <cstddef>

#include "base/isa.hpp"

namespace myokern {

/// The doubles in one of AVX2's vectors.
inline constexpr std::size_t kNarrowLanes = 4;

}  // namespace myokern

/// The table `name` of MK_KERNEL_TABLE for `rows` rows, one in each lane. AVX2's must give the same
/// bits as AVX-512's, as it does where lanes never mix.
#if defined(__x86_64__) && !defined(MK_BASELINE_ONLY)
#define MK_KERNELS_FOR_ROWS(name, rows)                                                   \
  ((rows) <= ::myokern::kNarrowLanes && ::myokern::active_isa() == ::myokern::Isa::avx512 \
       ? avx2::name                                                                       \
       : name())
#else
#define MK_KERNELS_FOR_ROWS(name, rows) name()
#endif
