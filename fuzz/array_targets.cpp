// The parsers of array files, with all that is made of their variables.

#include "harness.hpp"

namespace loopwright::fuzz {

Targets targets() {
  const auto target = [](Reader reader) {
    return [reader](std::string_view bytes) { read_data(reader, bytes, "a"); };
  };
  // A MAT file of version 7.3 is HDF5, and its seeds are among those.
  const Reader hdf5 = [](std::string_view bytes, const io::Reading& reading) {
    return (bytes.starts_with("MATLAB") ? io::read_mat : io::read_hdf5)(bytes, reading);
  };
  return {{"mat", target(io::read_mat)},
          {"hdf5", target(hdf5)},
          {"numpy", target(io::read_numpy)},
          {"spice", target(io::read_spice_raw)}};
}

}  // namespace loopwright::fuzz
