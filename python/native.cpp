// The extension module. Problems and results cross as the JSON of their files, so Python adds no
// second description of either to keep in step.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <exception>

#include "loopwright/data.hpp"
#include "loopwright/export.hpp"
#include "loopwright/json.hpp"
#include "loopwright/loopwright.hpp"
#include "loopwright/norm.hpp"
#include "loopwright/report.hpp"
#include "loopwright/response.hpp"
#include "loopwright/sweep.hpp"

namespace loopwright {
namespace {

namespace nb = nanobind;
using Text = const std::string&;
using Optional = const std::optional<std::string>&;
using List = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

/// What `search` makes of the problem, and the exception that ended it early, or None.
template <typename Search>
std::pair<std::string, nb::object> interruptible(Text text, const nb::object& progress,
                                                 const Search& search,
                                                 const std::vector<List>& lists = {}) {
  std::vector<std::span<const double>> numbers;
  for (const List& list : lists) numbers.emplace_back(list.data(), list.size());
  nb::object failure = nb::none();
  const auto in_python = [&](const auto& action) {
    const nb::gil_scoped_acquire lock;
    try {
      if (failure.is_none()) action();
    } catch (const nb::python_error& error) {
      failure = nb::borrow(error.value());
    }
    return !failure.is_none();
  };
  const bool reports = !progress.is_none();
  std::string result;
  {
    const nb::gil_scoped_release unlock;
    Problem problem = parse_problem_with_lists(text, numbers);
    problem.options.interrupted = [&] {
      return in_python([] {
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
      });
    };
    if (reports) {
      problem.options.progress = [&](const Progress& now) {
        in_python([&] { progress(now.stage, now.starts_done, now.seconds, now.best); });
      };
    }
    result = to_json(search(problem));
  }
  return {result, failure};
}

std::string with_data(Text text) {
  Problem problem = parse_problem(text);
  problem.plants = read_plant_files(std::move(problem.plants), problem.sample_time);
  return to_json(problem);
}

using Signals = std::vector<std::pair<std::string, std::vector<double>>>;

/// `signals` are the inputs, the outputs and the references.
std::string identify_record(std::vector<double> time_s, const std::vector<Signals>& signals,
                            Text settings) {
  const auto group = [&](std::size_t index) {
    std::vector<TimeRecord::Signal> converted;
    for (const auto& [name, samples] : signals.at(index)) converted.push_back({name, samples});
    return converted;
  };
  return to_json(
      identify({std::move(time_s), group(0), group(1), group(2)}, parse_settings(settings)));
}

std::string fit_summary(Text problem) {
  return summary(std::get<FrequencyData>(parse_problem(problem).plants.at(0).model).fit.value());
}

nb::list responses(Text problem, Text text) {
  const Result result = parse_result(text);
  nb::list loops;
  for (const LoopResponse& loop :
       loop_responses(listed_cases(parse_problem(problem), result), result.controller)) {
    loops.append(nb::make_tuple(loop.plant, loop.G.outputs, loop.G.frequency_rad_s, loop.G.response,
                                loop.K.response, loop.goals));
  }
  return loops;
}

/// As a result that holds nothing else.
std::string frozen_controller(Text problem, Text result, const NamedValues& at) {
  return to_json(Result{
      .controller = controller_at(parse_problem(problem), parse_result(result).controller, at)});
}

using Array = nb::ndarray<const double, nb::ndim<2>, nb::device::cpu>;

Matrix rows_of(const Array& array) {
  Matrix rows(array.shape(0), std::vector<double>(array.shape(1)));
  for (std::size_t i = 0; i < array.shape(0); ++i) {
    for (std::size_t j = 0; j < array.shape(1); ++j) rows[i][j] = array(i, j);
  }
  return rows;
}

std::pair<double, double> norm_of(const Array& A, const Array& B, const Array& C, const Array& D,
                                  double sample_time) {
  const StateSpace system{rows_of(A), rows_of(B), rows_of(C), rows_of(D)};
  const nb::gil_scoped_release unlock;
  const Norm norm = hinf_norm(system, sample_time);
  return {norm.value, norm.frequency_rad_s};
}

/// Writes the code; returns the summary, and whether it was refused.
std::pair<std::string, bool> export_code(Text result, Optional problem, const nb::dict& given) {
  ExportOptions options;
  const auto take = [&]<typename T>(const char* key, T& target) {
    target = nb::cast<T>(given[key]);
  };
  options.language = language_named(nb::cast<std::string>(given["to"]));
  options.form = export_form_named(nb::cast<std::string>(given["form"]));
  take("path", options.path);
  take("sample_time", options.sample_time);
  take("single_precision", options.single_precision);
  take("min", options.min);
  take("max", options.max);
  take("limits", options.limits);
  take("tracking_time", options.tracking_time);
  const Export exported =
      export_controller(parse_result(result), options,
                        problem ? std::optional(parse_problem(*problem)) : std::nullopt);
  save_export(exported);
  return {summary(exported), !exported.refusal.empty()};
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    const nb::object type = nb::module_::import_("loopwright._errors").attr("InputError");
    // A file's name and the text quoted from it need not be UTF-8.
    const nb::object raised = type(printable(error.cause()), printable(error.file()), error.line());
    PyErr_SetObject(type.ptr(), raised.ptr());
  }
}

void define(nb::module_& module) {
  const nb::call_guard<nb::gil_scoped_release> unlocked;
  nb::register_exception_translator(translate);
  module.def("version", version);
  module.def(
      "tune",
      [](Text text, const std::vector<List>& lists, const nb::object& progress) {
        return interruptible(
            text, progress, [](const Problem& problem) { return tune(problem); }, lists);
      },
      nb::arg("problem"), nb::arg("lists"), nb::arg("progress").none());
  module.def("sweep_limit", [](Text text, std::size_t goal, const std::vector<double>& limits) {
    return interruptible(text, nb::none(), [&](const Problem& problem) {
      return sweep_limit(problem, goal, limits);
    });
  });
  module.def("sweep_order", [](Text text, const std::vector<int>& orders) {
    return interruptible(text, nb::none(),
                         [&](const Problem& problem) { return sweep_order(problem, orders); });
  });
  module.def("trade_off_text",
             [](Text setting, const std::vector<std::pair<double, std::string>>& points) {
               TradeOff trade_off{setting, {}};
               for (const auto& [value, result] : points)
                 trade_off.points.push_back({value, parse_result(result)});
               return std::vector{summary(trade_off), to_svg(trade_off), to_json(trade_off)};
             });
  module.def(
      "check",
      [](Text problem, Text controller) {
        return to_json(check(parse_problem(problem), parse_result(controller).controller));
      },
      unlocked);
  module.def(
      "check_expressions",
      [](Text problem, Text rows) {
        return to_json(check(parse_problem(problem), parse_expressions(rows, "")));
      },
      unlocked);
  module.def("hinf_norm", norm_of);
  module.def("responses", responses);
  module.def("controller_at", frozen_controller);
  module.def("export", export_code, nb::arg("result"), nb::arg("problem").none(),
             nb::arg("options"));
  module.def(
      "save_report",
      [](Text problem, Text result, Text path, Optional before) {
        const Result earlier = before ? parse_result(*before) : Result();
        save_report(parse_problem(problem), parse_result(result), path,
                    before ? &earlier : nullptr);
      },
      nb::arg("problem"), nb::arg("result"), nb::arg("path"), nb::arg("before").none(), unlocked);
  module.def("identify", identify_record, unlocked);
  module.def("fit_summary", fit_summary);
  module.def("with_data", with_data, unlocked);
  module.def(
      "load_problem", [](Text path) { return to_json(load_problem(path)); }, unlocked);
  module.def(
      "save_problem", [](Text text, Text path) { save_problem(parse_problem(text), path); },
      unlocked);
  module.def("load_result", [](Text path) { return to_json(load_result(path)); });
  module.def(
      "save_result",
      [](Text text, Text path, Optional problem) {
        if (!problem) return save_result(parse_result(text), path);
        save_result(parse_result(text), path, parse_problem(*problem));
      },
      nb::arg("result"), nb::arg("path"), nb::arg("problem").none());
  module.def("load_result_problem", [](Text path) {
    const std::optional<Problem> problem = load_result_problem(path);
    return problem ? std::optional(to_json(*problem)) : std::nullopt;
  });
  module.def("is_better",
             [](Text a, Text b) { return parse_result(a).is_better_than(parse_result(b)); });
  module.def("summary", [](Text text) { return summary(parse_result(text)); });
}

}  // namespace
}  // namespace loopwright

NB_MODULE(_native, module) { loopwright::define(module); }
