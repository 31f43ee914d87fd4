cmake_minimum_required(VERSION 3.20)
project(archive LANGUAGES CXX)

find_package(myokern 1.0 REQUIRED)

add_executable(archive archive.cpp)
target_compile_features(archive PRIVATE cxx_std_17)
target_link_libraries(archive PRIVATE myokern::myokern)
