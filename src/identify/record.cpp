#include "identify/record.hpp"

#include <algorithm>
#include <numeric>

#include "base/require.hpp"

namespace loopwright::identification {
namespace {

using internal::require;

/// Each gap costs a new initial state, so only the longest get one.
constexpr std::size_t kMostGaps = 11;
/// In samples: a row is missing; and more than the timing of a step may be in doubt.
constexpr double kShortestGap = 1.75;
constexpr double kLongGap = 5;
constexpr std::ptrdiff_t kShortestSegment = 8;
/// Samples this near the grid are on it. Others get substeps, between which the model is a line.
constexpr double kOnGrid = 0.06;
constexpr int kSubsteps = 4;
/// Points of the grid for each sample, beyond which a log is mostly holes.
constexpr double kSparsest = 50;

struct Span {
  double from = 0, to = 0;
};

double held_at(const Signal& signal, double t) {
  const auto after = std::ranges::upper_bound(signal.times_s, t) - signal.times_s.begin();
  return signal.samples[std::max<std::ptrdiff_t>(after - 1, 0)];
}

double changes_of(const Signal& signal) {
  double changes = 0;
  for (std::size_t k = 1; k < signal.samples.size(); ++k) {
    changes += signal.samples[k] != signal.samples[k - 1] ? 1 : 0;
  }
  return changes;
}

/// The parts between gaps in which an input may have moved unseen.
std::vector<Span> known_spans(const Experiment& experiment, double h) {
  Span whole{HUGE_VAL, -HUGE_VAL};
  std::vector<double> times;
  for (const Signal& output : experiment.outputs) {
    whole = {std::min(whole.from, output.times_s.front()),
             std::max(whole.to, output.times_s.back())};
    times.insert(times.end(), output.times_s.begin(), output.times_s.end());
  }
  const double logged = h * static_cast<double>(experiment.outputs.front().samples.size());
  double changes = 0;
  for (const Signal& input : experiment.inputs) {
    changes += changes_of(input);
    std::ranges::copy_if(input.times_s, std::back_inserter(times),
                         [&](double t) { return t > whole.from && t < whole.to; });
  }
  std::ranges::sort(times);
  std::vector<Span> gaps;
  for (std::size_t k = 1; k < times.size(); ++k) {
    const double length = times[k] - times[k - 1];
    if (length < kShortestGap * h) continue;
    const bool moved = std::ranges::any_of(experiment.inputs, [&](const Signal& input) {
      return held_at(input, times[k]) != held_at(input, times[k - 1]);
    });
    const bool busy = changes > 4 && changes * length > 0.2 * logged;
    if (busy || (moved && length > kLongGap * h) || length > 2 * logged) {
      gaps.push_back({times[k - 1], times[k]});
    }
  }
  std::ranges::stable_sort(gaps, {}, [](const Span& gap) { return gap.from - gap.to; });
  gaps.resize(std::min(gaps.size(), kMostGaps));
  std::ranges::sort(gaps, {}, &Span::from);
  gaps.push_back({whole.to, whole.to});
  std::vector<Span> spans;
  for (const Span& gap : gaps) {
    const Span span{std::exchange(whole.from, gap.to), gap.from};
    const auto has_enough = [&](const Signal& output) {
      return std::ranges::upper_bound(output.times_s, span.to) -
                 std::ranges::lower_bound(output.times_s, span.from) >=
             kShortestSegment;
    };
    if (std::ranges::all_of(experiment.outputs, has_enough)) spans.push_back(span);
  }
  return spans;
}

bool is_on_grid(const Signal& signal, const Span& span, double h) {
  return std::ranges::all_of(signal.times_s, [&](double t) {
    return t < span.from || t > span.to ||
           std::abs(std::remainder((t - span.from) / h, 1)) < kOnGrid;
  });
}

/// The mean of the held signal over each step, or its value in the middle if it is on the grid.
void hold(const Signal& signal, double start, double step, bool on_grid, Eigen::Ref<VectorXd> out) {
  const std::vector<double>& t = signal.times_s;
  std::size_t k = std::max<std::ptrdiff_t>(std::ranges::upper_bound(t, start) - t.begin() - 1, 0);
  for (Index i = 0; i < out.size(); ++i) {
    const double from = start + step * (static_cast<double>(i) + (on_grid ? 0.5 : 0));
    while (k + 1 < t.size() && t[k + 1] <= from) ++k;
    out[i] = signal.samples[k];
    for (; !on_grid && k + 1 < t.size() && t[k + 1] < from + step; ++k) {
      out[i] += (signal.samples[k + 1] - signal.samples[k]) * (from + step - t[k + 1]) / step;
    }
  }
}

void merge_samples(Signal& signal, int merged) {
  const auto count = signal.samples.size() / merged;
  for (std::vector<double>* values : {&signal.samples, &signal.times_s}) {
    for (std::size_t k = 0; k < count; ++k) {
      const auto first = values->begin() + static_cast<std::ptrdiff_t>(k) * merged;
      (*values)[k] = std::accumulate(first, first + merged, 0.0) / merged;
    }
    values->resize(count);
  }
}

/// A lone value far outside all others, between two equal ones, was logged but never applied.
int remove_glitches(Signal& input) {
  std::vector<double>& u = input.samples;
  const auto [least, most] = std::ranges::minmax(running_median(u, 1));
  const double range = most - least;
  int count = 0;
  for (std::size_t k = 1; range > 0 && k + 1 < u.size(); ++k) {
    if (u[k - 1] != u[k + 1] || (u[k] > least - 3 * range && u[k] < most + 3 * range)) continue;
    u[k] = u[k - 1];
    ++count;
  }
  return count;
}

class Builder {
 public:
  Builder(const std::vector<Experiment>& experiments, double h, const Source& source)
      : experiments_(&experiments) {
    record_.sample_time = h;
    for (int e = 0; e < std::ssize(experiments); ++e) {
      const Experiment& experiment = experiments[e];
      const std::vector<Span> spans = known_spans(experiment, h);
      double points = 0;
      for (const Span& span : spans) points += (span.to - span.from) / h;
      require(!spans.empty() &&
                  points < kSparsest * static_cast<double>(experiment.outputs[0].samples.size()),
              source, "the record is mostly gaps; choose a stretch of it with `window`");
      for (const Span& span : spans) add_segment(e, span, &span != spans.data());
    }
  }

  Record& record() { return record_; }

  [[nodiscard]] Input input(std::vector<Signal> Experiment::*group, std::size_t j,
                            std::optional<double> before) const {
    const int substeps = record_.substeps;
    Input input{(experiments_->front().*group)[j].name};
    input.fine.resize(record_.size() * substeps);
    double rest = 0;
    for (std::size_t s = 0; s < spans_.size(); ++s) {
      const Segment& segment = record_.segments[s];
      const Signal& signal = ((*experiments_)[segment.experiment].*group)[j];
      auto part = input.fine.segment(segment.first * substeps, segment.size * substeps);
      hold(signal, spans_[s].from, record_.sample_time / substeps, substeps == 1, part);
      if (!segment.follows_gap) rest = before.value_or(part[0]);
      if (s == 0) input.rest = rest;
      part.array() -= rest;
    }
    input.held = input.fine.reshaped(substeps, record_.size()).colwise().mean().transpose();
    return input;
  }

  [[nodiscard]] Output output(std::size_t i) const {
    Output output{experiments_->front().outputs[i].name};
    std::vector<double> values;
    std::vector<double> places;
    for (std::size_t s = 0; s < spans_.size(); ++s) {
      const Segment& segment = record_.segments[s];
      const Signal& signal = (*experiments_)[segment.experiment].outputs[i];
      output.first.push_back(std::ssize(values));
      for (std::size_t k = 0; k < signal.samples.size(); ++k) {
        if (signal.times_s[k] < spans_[s].from || signal.times_s[k] > spans_[s].to) continue;
        const double place = (signal.times_s[k] - spans_[s].from) / record_.sample_time;
        places.push_back(static_cast<double>(segment.first) +
                         (record_.substeps == 1 ? std::round(place) : place));
        values.push_back(signal.samples[k]);
      }
    }
    output.first.push_back(std::ssize(values));
    output.values = VectorXd::Map(values.data(), std::ssize(values));
    output.places = VectorXd::Map(places.data(), std::ssize(places));
    return output;
  }

 private:
  void add_segment(int e, const Span& span, bool follows_gap) {
    const Experiment& experiment = (*experiments_)[e];
    const double h = record_.sample_time;
    const auto size = static_cast<Index>(std::ceil((span.to - span.from) / h - kOnGrid)) + 1;
    record_.segments.push_back({e, follows_gap, span.from - experiment.origin_s.value_or(0),
                                spans_.empty() ? 0 : record_.size(), size});
    spans_.push_back(span);
    for (const auto* group : {&experiment.inputs, &experiment.outputs}) {
      for (const Signal& signal : *group) {
        if (!is_on_grid(signal, span, h)) record_.substeps = kSubsteps;
      }
    }
  }

  const std::vector<Experiment>* experiments_;
  std::vector<Span> spans_;
  Record record_;
};

}  // namespace

Output Output::without(const std::vector<bool>& dropped) const {
  Output rest{name, values, places};
  Index kept = 0;
  for (std::size_t s = 0; s + 1 < first.size(); ++s) {
    rest.first.push_back(kept);
    for (Index k = first[s]; k < first[s + 1]; ++k) {
      if (dropped[k]) continue;
      rest.values[kept] = values[k];
      rest.places[kept++] = places[k];
    }
  }
  rest.first.push_back(kept);
  rest.values.conservativeResize(kept);
  rest.places.conservativeResize(kept);
  return rest;
}

VectorXd Record::on_grid(const Output& output, const VectorXd& values) const {
  VectorXd even = VectorXd::Zero(size());
  for (std::size_t s = 0; s < segments.size(); ++s) {
    Index k = output.first[s];
    const Index last = output.first[s + 1] - 1;
    for (Index i = segments[s].first; k <= last && i < segments[s].first + segments[s].size; ++i) {
      const auto place = static_cast<double>(i);
      while (k < last && output.places[k + 1] <= place) ++k;
      even[i] = values[k];
      if (k == last || place <= output.places[k]) continue;
      even[i] += (values[k + 1] - values[k]) * (place - output.places[k]) /
                 (output.places[k + 1] - output.places[k]);
    }
  }
  return even;
}

const Segment& Record::liveliest(const Input& input) const {
  return *std::ranges::max_element(segments, {}, [&](const Segment& segment) {
    const auto u = input.held.segment(segment.first, segment.size);
    return (u.array() - (steps_at_start ? 0 : u.mean())).square().sum();
  });
}

Record make_record(std::vector<Experiment> experiments, double sample_time, int merged,
                   const Request& request, Notes& notes) {
  int glitches = 0;
  for (Experiment& experiment : experiments) {
    for (Signal& input : experiment.inputs) glitches += remove_glitches(input);
    for (Signal& output : experiment.outputs) merge_samples(output, merged);
  }
  Builder builder(experiments, sample_time * merged, request.source);
  Record& record = builder.record();
  const Experiment& first = experiments.front();
  require(request.input_before.empty() || request.input_before.size() == first.inputs.size(),
          request.source, "input_before needs one value for each input");
  for (std::size_t j = 0; j < first.inputs.size(); ++j) {
    std::optional<double> before;
    if (!request.input_before.empty()) before = request.input_before[j];
    Input input = builder.input(&Experiment::inputs, j, before);
    if (input.fine.minCoeff() == input.fine.maxCoeff() && first.inputs.size() == 1) {
      const std::vector<double>& logged = first.inputs[j].samples;
      require(before || std::ranges::count(logged, logged.front()) == std::ssize(logged),
              request.source,
              "the input '{}' moves only in a gap of the log, or outside that of the output, so "
              "the start of the answer is not seen; repeat the test",
              input.name);
      record.steps_at_start = true;
      input = builder.input(&Experiment::inputs, j, before.value_or(0));
    }
    require(input.fine.cwiseAbs().maxCoeff() > 0, request.source,
            "the input '{}' never moves. If it stepped just before the first row, give its earlier "
            "value with input_before (--input-before)",
            input.name);
    record.inputs.push_back(std::move(input));
  }
  for (std::size_t j = 0; j < first.references.size(); ++j) {
    record.references.push_back(builder.input(&Experiment::references, j, {}));
  }
  for (std::size_t i = 0; i < first.outputs.size(); ++i) {
    const Output& output = record.outputs.emplace_back(builder.output(i));
    require(output.values.minCoeff() < output.values.maxCoeff(), request.source,
            "the output '{}' never moves; check the signal, or make the input's change larger",
            output.name);
  }
  if (glitches > 0) {
    notes.push_back(fmt::format("{} lone wild value(s) of the input are left out", glitches));
  }
  if (const auto gaps = std::ranges::count_if(record.segments, &Segment::follows_gap); gaps > 0) {
    notes.push_back(fmt::format(
        "the record has {} gap(s) in which the input is unknown, the first ending at {:g} s; the "
        "plant's state after each is estimated anew",
        gaps, std::ranges::find_if(record.segments, &Segment::follows_gap)->start_s));
  }
  return std::move(record);
}

}  // namespace loopwright::identification
