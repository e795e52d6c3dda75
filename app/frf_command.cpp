#include "commands.hpp"
#include "loopwright/data.hpp"
#include "loopwright/io.hpp"
#include "output.hpp"

namespace loopwright::app {

int run_frf(const FrfArguments& arguments) {
  const DataFile data = read_data(plant_file(arguments.input, arguments.data));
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
