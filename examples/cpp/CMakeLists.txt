cmake_minimum_required(VERSION 3.20)
project(round_trip CXX)

find_package(gnuradio-zrm 1.0 REQUIRED)
add_executable(round_trip round_trip.cc)
target_link_libraries(round_trip gnuradio::gnuradio-zrm)
