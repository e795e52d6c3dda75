cmake_minimum_required(VERSION 3.25)
project(released LANGUAGES CXX)

find_package(loopwright 0.1 REQUIRED)
add_executable(released main.cpp)
target_link_libraries(released PRIVATE loopwright::loopwright)
