# Choices that CMake only takes before it looks for a compiler.

# libc++ has to_chars for floats from this version of macOS on.
set(oldest_macos 13.3)
if(NOT CMAKE_OSX_DEPLOYMENT_TARGET AND DEFINED ENV{MACOSX_DEPLOYMENT_TARGET})
  set(CMAKE_OSX_DEPLOYMENT_TARGET $ENV{MACOSX_DEPLOYMENT_TARGET} CACHE STRING "")
endif()
if(CMAKE_OSX_DEPLOYMENT_TARGET AND CMAKE_OSX_DEPLOYMENT_TARGET VERSION_LESS oldest_macos)
  message(FATAL_ERROR "myokern needs macOS ${oldest_macos} or later: "
    "set MACOSX_DEPLOYMENT_TARGET=${oldest_macos}, not ${CMAKE_OSX_DEPLOYMENT_TARGET}")
endif()

# Windows would default to MSVC, which cannot build the kernels, so prefer a Clang that is there.
if(CMAKE_HOST_WIN32 AND NOT CMAKE_CXX_COMPILER AND NOT DEFINED ENV{CXX}
   AND NOT CMAKE_TOOLCHAIN_FILE AND NOT CMAKE_GENERATOR_TOOLSET)
  if(CMAKE_GENERATOR MATCHES "Visual Studio")
    if(EXISTS "${CMAKE_GENERATOR_INSTANCE}/VC/Tools/Llvm/x64/bin/clang-cl.exe")
      set(CMAKE_GENERATOR_TOOLSET ClangCL CACHE INTERNAL "")
    endif()
  elseif(DEFINED ENV{VCINSTALLDIR})
    find_program(clang_cl clang-cl HINTS "$ENV{VCINSTALLDIR}/Tools/Llvm/x64/bin")
    if(clang_cl)
      set(CMAKE_C_COMPILER ${clang_cl})
      set(CMAKE_CXX_COMPILER ${clang_cl})
    endif()
  endif()
endif()
