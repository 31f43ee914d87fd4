// One block's payload through the decoder of METHOD, inside a sound container. The input is the
// dtype, the channels less one, the samples less one in two bytes, and the payload.
#include "codec/container.hpp"
#include "streams.hpp"

using namespace myokern;
using namespace myokern::fuzz;

FUZZ(input) {
  codec::Info info;
  info.dtype = static_cast<codec::Dtype>(input.choose(12));
  info.axes = {1 + input.choose(256)};
  const std::size_t low = input.choose(256), samples = 1 + low + 256 * input.choose(256);
  info.method = codec::Method::METHOD;
  info.samples = info.block_length = samples;
  Bytes stream = codec::write_header(info);
  const auto head = codec::Head::of_block(info, info.method, 0, samples, input.rest().size());
  codec::write_record(info, head, input.rest(), stream);

  Bytes first;
  if (!accepted([&] { first = decoded(stream, {0, samples}); })) return;
  // A sample that is left unwritten, or drawn from stale memory, would differ.
  CHECK(decoded(stream, {0, samples}, 0xFF) == first);
}
