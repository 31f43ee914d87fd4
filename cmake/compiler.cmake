# All that differs between compilers and systems: common_flags, wide_flags, common_link_flags and
# is_x86_64.

if(CMAKE_CXX_COMPILER_ID STREQUAL "MSVC")
  message(FATAL_ERROR "myokern's kernels use vector extensions that MSVC lacks. In the Visual "
    "Studio Installer, add \"C++ Clang tools for Windows\", and run this again. Or install "
    "MinGW-w64, put it on the PATH, and set CMAKE_GENERATOR=Ninja, CC=gcc and CXX=g++.")
endif()

# With contraction off, plain arithmetic rounds alike on every CPU, which decoders rely on.
set(common_flags -ffp-contract=off -fno-math-errno -Wall -Wextra -Wno-psabi)
set(wide_flags "")
set(common_link_flags "")
if(MSVC)  # clang-cl, which ignores the -f flags as they stand, and takes -Wall for everything
  set(common_flags /clang:-ffp-contract=off /clang:-fno-math-errno /W4 -Wno-psabi /EHsc /utf-8
    /D_CRT_SECURE_NO_WARNINGS /DNOMINMAX)
elseif(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC aligns the stack to 16 bytes on Windows, and then spills wider registers as if to more.
  set(wide_flags -Wa,-muse-unaligned-vector-move)
  # Python does not look on the PATH for the compiler's run-time libraries.
  set(common_link_flags -static)
endif()

if(CMAKE_OSX_ARCHITECTURES MATCHES ";")
  message(FATAL_ERROR "Build for one of ${CMAKE_OSX_ARCHITECTURES} at a time: their kernels differ")
endif()
# The compiler is asked, since a Mac builds for either processor under the same system name.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" is_x86_64)
