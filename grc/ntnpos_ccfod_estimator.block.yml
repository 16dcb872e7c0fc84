id: ntnpos_ccfod_estimator
label: CCFOD Estimator
category: '[NTN Positioning]'
flags:
- python

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: scenario

inputs:
- label: win
  domain: stream
  dtype: complex
  vlen: ${ scenario.fft_size }

outputs:
- label: meas
  domain: stream
  dtype: byte
  vlen: 2048

asserts:
- ${ hasattr(scenario, 'network') }

templates:
  imports: from gnuradio import ntnpos
  make: ntnpos.ccfod_estimator(${scenario})

documentation: |-
  The paper's best model: adds the carrier's turn within a symbol, and the satellite's time stretch. It is biased by the receiver's motion.
  Input:
    The windows of a Frame Sync with the same scenario.
  Output:
    One measurement for each frame, for the Positioning Sink: delays, angles, Dopplers, their covariance, and SNRs.

file_format: 1
