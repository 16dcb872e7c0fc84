id: ntnpos_channel
label: NTN Channel
category: '[NTN Positioning]'
flags:
- python

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: scenario
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: noise
  label: Noise
  dtype: bool
  default: 'True'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
- id: per_element
  label: Per Element
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: part
- id: cfo_ppm
  label: CFO (ppm)
  dtype: raw
  default: None
  hide: ${ 'part' if cfo_ppm is None else 'none' }
- id: bs_power_dbm
  label: BS Power (dBm)
  dtype: raw
  default: None
  hide: ${ 'part' if bs_power_dbm is None else 'none' }
- id: satellite_power_dbm
  label: Satellite Power (dBm)
  dtype: raw
  default: None
  hide: ${ 'part' if satellite_power_dbm is None else 'none' }

inputs:
- label: bs
  domain: stream
  dtype: complex
  multiplicity: ${ scenario.elements if per_element else 1 }
- label: sat
  domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
- domain: message
  id: truth
  optional: true

asserts:
- ${ hasattr(scenario, 'network') }
- ${ seed >= 0 }
- ${ cfo_ppm is None or abs(cfo_ppm) <= 1000 }

templates:
  imports: from gnuradio import ntnpos
  make: |-
    ntnpos.channel(${scenario}, ${seed}, ${noise}, ${per_element})
    self.${id}.set_cfo_ppm(${cfo_ppm})
    self.${id}.set_bs_power_dbm(${bs_power_dbm})
    self.${id}.set_satellite_power_dbm(${satellite_power_dbm})
  callbacks:
  - set_cfo_ppm(${cfo_ppm})
  - set_bs_power_dbm(${bs_power_dbm})
  - set_satellite_power_dbm(${satellite_power_dbm})

documentation: |-
  Both links, the receiver's clock and noise. Delay, carrier phase and gain change with every sample.
  Input:
    bs: the BS Transmitter's stream or streams.
    sat: the Satellite Transmitter's stream.
  Output:
    What the receiver samples, in sqrt(mW), from 0 on its own clock. Tags come out at their delayed place.
    truth: a dictionary with the true state of each frame.
  Parameters:
    Seed: the same seed gives the same noise.
    Per Element: as in the BS Transmitter.
    CFO, BS Power, Satellite Power: None takes the scenario's. A slider here acts while the flowgraph runs.

file_format: 1
