// From a program to a Model: the order of its operations, and the limits on what it may ask for.
#include <algorithm>

#include "base/error.hpp"
#include "dsp/biquad.hpp"
#include "stream/mixer.hpp"
#include "stream/model.hpp"

namespace myokern::stream {

using std::size_t;

class Model::Compiler {
 public:
  Compiler(const ModelFile& file, size_t limit) : program_(read_program(file)), limit_(limit) {
    model_.montage_ = read_montage(file);
  }

  Model compile() {
    const auto* filter = take<op::Filter>();
    const auto* window = take<op::Window>();
    if (!window) fail<CorruptError>("the model's program does not start with a window");
    model_.channels_ = window->channels;
    model_.size_ = window->size;
    model_.first_ = window->first ? window->first : window->size;
    if (model_.first_ > model_.size_)
      fail<CorruptError>("the model starts after its window is full");
    require_within_limit(double(window->channels) * double(window->size));
    for (auto* names : {&model_.montage_.channels, &model_.montage_.units}) {
      if (names->size() != model_.channels_) names->clear();
    }
    if (filter) add(*filter);
    if (const auto* check = take<op::Check>()) {
      model_.check_.emplace(*check, plan_for(check->descriptors));
      model_.cost_ += model_.check_->cost();
    } else if (const auto* mix = take<op::Mix>()) {
      add(*mix);
    }
    while (const auto* features = take<op::Features>()) model_.add(plan_for(*features));
    if (model_.plans_.empty()) fail<CorruptError>("the model's program has no features");
    if (const auto* impute = take<op::Impute>()) {
      model_.imputer_.emplace(*impute, model_.channels_, model_.columns_);
      model_.cost_ += model_.imputer_->cost();
    }
    count_steps(program_.size() - at_);
    while (at_ < program_.size() && !model_.decider_ && !model_.output_) {
      std::visit([&](const auto& operation) { add_row_operation(operation); }, program_[at_++]);
    }
    if (model_.has_scores()) {
      if (const auto* strength = take<op::Strength>()) add(*strength);
      if (const auto* steady = take<op::Steady>()) add(*steady);
    }
    if (at_ < program_.size()) {
      fail("cannot stream a step that comes after a classifier or a regressor");
    }
    return std::move(model_);
  }

 private:
  // Each has scratch memory for a whole window, so a small file must not ask for thousands.
  static constexpr size_t kMaxPlans = 16;
  // An operation of a few bytes may work on a whole row, so their number is bounded too.
  static constexpr size_t kMaxSteps = 1024;

  /// The next operation if it is a T, which is then passed.
  template <class T>
  const T* take() {
    const T* next = at_ < program_.size() ? std::get_if<T>(&program_[at_]) : nullptr;
    if (next) ++at_;
    return next;
  }

  void require_within_limit(double values) const {
    if (values <= double(limit_)) return;
    fail<LimitError>("the model's windows of ", model_.channels_, " by ", model_.size_,
                     " samples, or their features or filters, hold more than ", limit_,
                     " values: raise the limit if you trust it");
  }

  void count_steps(size_t more) {
    if ((steps_ += more) > kMaxSteps) {
      fail<CorruptError>("the model has over ", kMaxSteps, " operations after its features");
    }
  }

  void add(const op::Strength& strength) {
    require_fit(strength.noise.size(), model_.channels_, "levels of noise");
    require_fit(strength.patterns.columns, model_.channels_, "channels in its patterns");
    require_fit(strength.patterns.rows, model_.classes_.size(), "patterns");
    if (strength.last > model_.size_) {
      fail<CorruptError>("the model takes its strength from more than its window");
    }
    model_.strength_ = strength;
  }

  void add(const op::Steady& steady) {
    if (steady.rest >= model_.classes_.size() ||
        std::min({steady.start, steady.release, steady.change, steady.slack}) < 0) {
      fail<CorruptError>("the model's decision filter has no rest, or a margin below zero");
    }
    model_.steady_ = steady;
    model_.montage_.hop = steady.hop;
  }

  void add(const op::Filter& filter) {
    require_fit(filter.sos.columns, 6, "numbers in a section of its filter");
    require_within_limit(double(filter.sos.rows) * double(model_.channels_));
    dsp::check_sections(filter.sos.values);
    model_.sos_ = filter.sos.values;
    model_.settled_ = filter.settled;
    model_.cost_ += filter.sos.values.size() * model_.channels_ * model_.size_;
  }

  void add(const op::Mix& mix) {
    const size_t channels = model_.channels_;
    require_fit(mix.matrix.rows, channels, "rows to mix channels");
    require_fit(mix.matrix.columns, channels, "columns to mix channels");
    model_.mix_ = mix.matrix.values;
    model_.mix_.resize(round_up(channels, kMixRows) * channels);
    model_.cost_ += channels * channels * model_.size_;
  }

  features::Plan plan_for(const op::Features& features) {
    if (features.last > model_.size_ || model_.plans_.size() == kMaxPlans) {
      fail<CorruptError>("the model takes features of more than its window, or of over ", kMaxPlans,
                         " spans");
    }
    const double fs = features::checked_rate(features.options.fs);
    if (model_.montage_.fs == 0) model_.montage_.fs = features.options.fs.value_or(0);
    auto columns = double(model_.columns_);
    for (const features::Request& request : features::parse(features.requests)) {
      columns += double(request.parts(fs)) * double(request.width(model_.channels_));
    }
    require_within_limit(columns);
    return {features.requests, features.options, model_.channels_,
            features.last ? features.last : model_.size_};
  }

  template <class T>
  void add_row_operation(const T& operation) {
    const size_t inputs = model_.columns_;
    if constexpr (std::is_same_v<T, op::Linear> || std::is_same_v<T, op::Rbf>) {
      if (const auto* decide = take<op::Decide>()) {
        add(make_decider(operation, *decide, inputs));
        if constexpr (std::is_same_v<T, op::Rbf>) add_estimate(operation, *decide);
        return;
      }
    }
    if constexpr (std::is_same_v<T, op::Branches>) {
      // Each branch may keep a copy of the row, and so a few of them could double it many times.
      for (const auto& branch : operation.branches) count_steps(branch.size());
      require_within_limit(branched_ += double(inputs) * double(operation.branches.size()));
    }
    if constexpr (requires { make_transform(operation, inputs); }) {
      add(make_transform(operation, inputs));
    } else if constexpr (requires { make_decider(operation, inputs); }) {
      add(make_decider(operation, inputs));
    } else if constexpr (std::is_same_v<T, op::Output>) {
      if (operation.flat) require_fit(inputs, 1, "outputs");
      model_.output_ = operation;
    } else {
      fail<CorruptError>("operation ", at_ - 1, " of the model's program is out of place");
    }
  }

  void add(std::unique_ptr<Transform> transform) {
    model_.columns_ = transform->outputs();
    model_.widest_ = std::max(model_.widest_, model_.columns_);
    model_.cost_ += transform->cost();
    model_.transforms_.push_back(std::move(transform));
  }

  void add(std::unique_ptr<Decider> decider) {
    model_.cost_ += decider->cost();
    model_.classes_ = decider->classes();
    model_.decider_ = std::move(decider);
  }

  /// The quick form of an RBF classifier, into which a linear map just before it is folded.
  void add_estimate(const op::Rbf& rbf, const op::Decide& decide) {
    if (decide.confidence != classify::Confidence::margin) return;
    const op::Linear none{};
    const auto* map = std::get_if<op::Linear>(&program_[at_ - 3]);
    auto estimate = std::make_unique<classify::RbfEstimate>(
        rbf.centres.values, rbf.weights.values, rbf.bias, rbf.gamma,
        (map ? *map : none).weights.values, (map ? *map : none).bias);
    if (!estimate->pays()) return;
    model_.estimate_ = std::move(estimate);
    model_.estimate_from_ = model_.transforms_.size() - (map ? 1 : 0);
  }

  Program program_;
  size_t limit_, at_ = 0, steps_ = 0;
  double branched_ = 0;
  Model model_;
};

Model Model::load(ByteSpan file, size_t limit) {
  return Compiler(ModelFile::parse(file), limit).compile();
}

}  // namespace myokern::stream
