// The batches behind wavelet.hpp that go through filters, not lifting.
#pragma once

#include "wavelet/wavelet.hpp"

namespace myokern::wavelet {

enum class Direction { forward, inverse };

/// forward() or inverse() for an orthogonal wavelet, once the options are checked.
void filter_octaves(const Rows& x, const Options& options, Direction direction, Results out,
                    int workers);

/// A parallel_for grain for `items` results of `bytes` each that cost `operations`.
std::size_t grain_apart(std::size_t items, std::size_t bytes, std::size_t operations) noexcept;

/// Throws Error unless `out` is f32 for f32 samples, and else f64.
void check_result_type(const Rows& x, Results out);

}  // namespace myokern::wavelet
