// Compresses int16 samples, one channel after another, without loss.
//     archive CHANNELS < samples.raw > samples.myo
#include <myokern.h>

#include <cstdlib>
#include <iostream>
#include <vector>

int main(int argc, char** argv) {
  const std::size_t channels = argc == 2 ? std::strtoul(argv[1], nullptr, 10) : 0;
  std::vector<int16_t> x;
  for (int16_t sample; std::cin.read(reinterpret_cast<char*>(&sample), sizeof sample);) {
    x.push_back(sample);
  }
  if (channels == 0 || x.size() % channels != 0) {
    std::cerr << "usage: archive CHANNELS < samples.raw, with as many samples in each channel\n";
    return 2;
  }

  const std::size_t samples = x.size() / channels;
  std::vector<uint8_t> out(mk_encode_bound(MK_I16, channels, samples, nullptr));
  std::size_t size = 0;
  if (mk_encode(x.data(), MK_I16, channels, samples, nullptr, out.data(), out.size(), &size) !=
      MK_OK) {
    std::cerr << "archive: " << mk_last_error() << '\n';
    return 1;
  }
  std::cout.write(reinterpret_cast<const char*>(out.data()), static_cast<std::streamsize>(size));
  return std::cout.flush() ? 0 : 1;
}
