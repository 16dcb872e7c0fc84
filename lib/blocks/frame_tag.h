// The tag on each frame's first window: the frame's header, as a dictionary.
// Its source field holds the windows' surround, where a Tag Debug does not print it, or else
// a `stored_frame`.
#pragma once

#include "sync/frame_header.h"
#include "sync/frame_samples.h"

#include <pmt/pmt.h>

namespace gr::ntnpos {

struct stored_frame : pmt::pmt_base {
    explicit stored_frame(stretch_reader reader) : read(std::move(reader)) {}
    stretch_reader read;
};

inline pmt::pmt_t frame_tag_key() { return pmt::mp("frame"); }

constexpr std::pair<const char*, double frame_header::*> frame_tag_numbers[] = {
    {"offset_samples", &frame_header::offset_samples},
    {"frequency_hz", &frame_header::frequency_hz},
    {"frequency_sigma_hz", &frame_header::frequency_sigma_hz},
};

inline pmt::pmt_t to_frame_tag(const frame_header& header) {
    pmt::pmt_t tag =
        pmt::dict_add(pmt::make_dict(), pmt::mp("frame"), pmt::from_long(header.frame));
    for (const auto& [key, member] : frame_tag_numbers)
        tag = pmt::dict_add(tag, pmt::mp(key), pmt::from_double(header.*member));
    return tag;
}

inline frame_header from_frame_tag(const pmt::pmt_t& tag) {
    frame_header header{pmt::to_long(pmt::dict_ref(tag, pmt::mp("frame"), pmt::PMT_NIL))};
    for (const auto& [key, member] : frame_tag_numbers)
        header.*member = pmt::to_double(pmt::dict_ref(tag, pmt::mp(key), pmt::PMT_NIL));
    return header;
}

} // namespace gr::ntnpos
