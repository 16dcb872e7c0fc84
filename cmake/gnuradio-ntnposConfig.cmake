# find_package(gnuradio-ntnpos) gives the target gnuradio::gnuradio-ntnpos.
include(CMakeFindDependencyMacro)
set(ENABLE_PYTHON OFF CACHE BOOL "GNU Radio's own Python support")
find_dependency(Gnuradio 3.10)
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-ntnposTargets.cmake")
