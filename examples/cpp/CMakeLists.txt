cmake_minimum_required(VERSION 3.20)
project(delay_an_impulse C CXX)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
find_package(gnuradio-ntnpos REQUIRED)

add_executable(delay_an_impulse delay_an_impulse.cc)
target_link_libraries(delay_an_impulse gnuradio::gnuradio-ntnpos gnuradio::gnuradio-blocks)
