add_executable(probe probe.cpp)
target_link_libraries(probe PRIVATE myokern myokern_flags)
