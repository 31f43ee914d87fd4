// A model file. One that loads must stream, and give labels and confidences in range.
#include "fuzz.hpp"
#include "stream/stream.hpp"

using namespace myokern;

FUZZ(input) {
  std::shared_ptr<const stream::Model> model;
  const auto load = [&] {
    model = std::make_shared<stream::Model>(stream::Model::load(input.rest(), 1 << 13));
  };
  if (!fuzz::accepted(load) || model->cost() > 1 << 22) return;

  stream::Options options;
  options.hop = 3;
  if (model->classes().empty()) {
    options.smoothing = 0.5;
  } else if (model->has_scores() && (model->steady() || input.rest().size() % 2)) {
    options.steadiness = 0.1;
    options.rest = model->classes()[model->steady() ? model->steady()->rest : 0].second;
  } else {
    options.vote = 2;
  }
  stream::Stream chain(model, options);
  const std::size_t samples = model->first() + options.hop;
  std::vector<std::int16_t> x(model->channels() * samples);
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = static_cast<std::int16_t>(i * i % 509 - 254);

  std::int32_t labels[2] = {-1, -1};
  double confidence[2] = {};
  std::vector<double> rows(2 * model->columns());
  const stream::Chunk<std::int16_t> chunk{x.data(), samples, static_cast<std::ptrdiff_t>(samples),
                                          1};
  CHECK(chain.push(chunk, {labels, confidence, rows.data()}) == 2);
  // Asked for labels alone, it may take the quick path, which must decide alike.
  std::int32_t again[2] = {-1, -1};
  chain.swap(model);
  chain.reset();
  chain.push(chunk, {.labels = again});
  for (std::size_t i = 0; i < 2; ++i) {
    CHECK(again[i] == labels[i]);
    CHECK(labels[i] >= -1 && labels[i] < static_cast<std::int64_t>(model->classes().size()));
    CHECK(confidence[i] >= 0 && confidence[i] <= 1);
  }
}
