#include "codec/blocks.hpp"

namespace myokern::codec {

void store_if_shorter(const Source& block, Payload& payload) {
  if (payload.bytes.size() < block.bytes()) return;
  payload = {Method::stored, Bytes(block.bytes())};
  copy_samples(block,
               Sink::packed(block.dtype, block.channels, block.samples, payload.bytes.data()));
}

}  // namespace myokern::codec
