// The three methods of Magari and Grailu (2018). docs/published-codecs.md gives their payloads.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "base/bytes.hpp"
#include "codec/embedded.hpp"
#include "codec/published/settings.hpp"

namespace myokern::codec::published {

std::unique_ptr<EmbeddedCoder> make_emphasis_coder(const Settings& settings);
std::unique_ptr<EmbeddedCoder> make_emd_dct_coder(const Settings& settings, ByteSpan codebook);

/// What "emd-dct-spiht" would have to send for one block: the indices of its DCT coefficients in
/// descending order of value. Codebooks are trained on these.
std::vector<std::uint32_t> index_vector(std::span<const double> x, const Settings& settings);

}  // namespace myokern::codec::published
