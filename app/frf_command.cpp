#include "commands.hpp"
#include "loopwright/data.hpp"
#include "loopwright/io.hpp"
#include "output.hpp"

namespace loopwright::app {

int run_frf(const FrfArguments& arguments) {
  const ShortForm& form = arguments.short_form;
  if (!form.measured && (form.measured_with || form.sample_time)) {
    throw InputError(
        "with frf, --measured-with and --sample-time need --measured; the rate of a time record is "
        "--sample-rate");
  }
  const DataFile data = form.measured ? read_measured_loop(plant_of(arguments.input, form),
                                                           form.sample_time.value_or(0))
                                      : read_data(plant_file(arguments.input, form.data));
  if (arguments.csv) {
    require_free(*arguments.csv, data.paths);
    save_csv(data, *arguments.csv);
  }
  if (!arguments.quiet && !print(summary(data), is_standard_output(arguments.csv))) {
    throw InputError("cannot write the summary");
  }
  return kExitMet;
}

}  // namespace loopwright::app
