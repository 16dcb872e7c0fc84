add_library(gnuradio-ntnpos SHARED
    dsp/comb_transform.cc
    dsp/delay_filter.cc
    dsp/delay_profile.cc
    dsp/interpolator.cc
    dsp/kernels.cc
    dsp/matrices.cc
    dsp/pilots.cc
    dsp/symbol_rest.cc
    dsp/taylor_series.cc
    dsp/window_resampler.cc
    link/geometry.cc
    link/links.cc
    link/living_paths.cc
    link/modulator.cc
    link/multipath_filter.cc
    link/path_gain.cc
    link/propagation.cc
    link/radiator.cc
    link/random.cc
    link/receiver_motion.cc
    link/span_filter.cc
    link/traced_route.cc
    link/true_array.cc
    sync/frame_probe.cc
    sync/frame_samples.cc
    sync/frame_tracker.cc
    sync/pilot_search.cc
    sync/prefix_gate.cc
    sync/sample_file.cc
    estimation/array_response.cc
    estimation/band_nodes.cc
    estimation/close_paths.cc
    estimation/coarse_search.cc
    estimation/comb_alias.cc
    estimation/echo_search.cc
    estimation/estimator_lanes.cc
    estimation/frame_estimator.cc
    estimation/frame_passes.cc
    estimation/front_end.cc
    estimation/ground_echo.cc
    estimation/group_fit.cc
    estimation/group_residuals.cc
    estimation/link_estimate.cc
    estimation/link_report.cc
    estimation/link_search.cc
    estimation/link_state.cc
    estimation/misfit.cc
    estimation/misspecified_bound.cc
    estimation/pass_tuning.cc
    estimation/path_groups.cc
    estimation/path_model.cc
    estimation/symbol_edges.cc
    estimation/symbol_reducer.cc
    estimation/visit_order.cc
    positioning/observables.cc
    positioning/ray_points.cc
    positioning/update.cc
    pair/measurement.cc
    pair/network.cc
    pair/truth.cc
    blocks/channel.cc
    blocks/estimator.cc
    blocks/frame_sync.cc
    blocks/helper_threads.cc
    blocks/incoming_link.cc
    blocks/link_input.cc
    blocks/delayed_tags.cc
    blocks/input_stream.cc
    blocks/radio_tags.cc
    blocks/quadratic_channel.cc
    blocks/segment_batch.cc
    blocks/transmitter.cc)
target_include_directories(gnuradio-ntnpos PUBLIC
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
    "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>"
    "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
target_link_libraries(gnuradio-ntnpos PUBLIC gnuradio::gnuradio-runtime PRIVATE gnuradio::gnuradio-fft Eigen3::Eigen)
target_compile_features(gnuradio-ntnpos PUBLIC cxx_std_17)
# Without these, GCC checks every complex product for NaN, and calls within the library indirectly.
target_compile_options(gnuradio-ntnpos PRIVATE
    "$<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range;-fno-semantic-interposition>" -fno-math-errno)

function(add_kernel_table name vector_bytes)
    add_library(kernels_${name} OBJECT dsp/kernel_loops.cc)
    set_target_properties(kernels_${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
    target_include_directories(kernels_${name} PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
    target_compile_definitions(kernels_${name} PRIVATE KERNEL_TABLE=${name} VECTOR_BYTES=${vector_bytes})
    target_compile_options(kernels_${name} PRIVATE -O3 -fno-math-errno -ffp-contract=fast ${ARGN})
    target_sources(gnuradio-ntnpos PRIVATE $<TARGET_OBJECTS:kernels_${name}>)
endfunction()

add_kernel_table(portable 16)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    add_kernel_table(avx2 32 -mavx2 -mfma -mtune=haswell)
    add_kernel_table(avx512 64 -mavx512f -mavx512dq -mfma)
endif()

if(SKBUILD) # A wheel holds no links, so the library has one name there.
    install(TARGETS gnuradio-ntnpos LIBRARY DESTINATION "${NTNPOS_LIBRARY_DIR}")
else()
    set_target_properties(gnuradio-ntnpos PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
    install(TARGETS gnuradio-ntnpos EXPORT ntnpos LIBRARY DESTINATION "${NTNPOS_LIBRARY_DIR}")
endif()
