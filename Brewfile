# For `brew bundle`: what the command, the library and the Python package need on a Mac.
brew "cmake"
brew "ninja"

brew "cli11"
brew "eigen"
brew "fast_float"
brew "fmt"
brew "libzip"
brew "nlohmann-json"
brew "pugixml"
brew "tomlplusplus"

# Its npm fetches Chart.js, for the report.
brew "node"
# For the C++ tests.
brew "googletest"
