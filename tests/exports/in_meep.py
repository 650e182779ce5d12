"""Run by Meep's own Python, in the folder of an exported `exported.py`. The one argument is a JSON request.

The answer goes to `answer.json`. Lengths and frequencies are in the module's units.
"""

import json
import sys

import meep as mp
import numpy as np

sys.path.insert(0, ".")
import exported  # noqa: E402

mp.verbosity(0)


def tensors(frequencies):
    found = np.array([[exported.medium.epsilon(f), exported.medium.mu(f)] for f in frequencies])
    return [found.real.tolist(), found.imag.tolist()]


def slab(frequencies, thickness, ky, pixels):
    """R and T of a p wave at a fixed ky, and the field that is left at the end as a share of its peak.

    The thickness is a whole number of `pixels`, and the faces lie between the points of the Yee grid.
    """
    resolution, low, high = pixels / thickness, min(frequencies), max(frequencies)
    assert resolution >= exported.min_resolution
    pixel = 1 / resolution
    absorber, gap = 60 * pixel, 8 * pixel
    edge = thickness / 2 + gap

    def run(geometry, incident=None):
        pulse = mp.GaussianSource((low + high) / 2, fwidth=1.5 * (high - low))
        simulation = mp.Simulation(
            cell_size=mp.Vector3(2 * (edge + gap + absorber), pixel),
            resolution=resolution,
            Courant=exported.courant,
            geometry=geometry,
            eps_averaging=False,
            boundary_layers=[mp.PML(absorber, direction=mp.X)],
            k_point=mp.Vector3(0, ky),
            sources=[mp.Source(pulse, mp.Hz, center=mp.Vector3(-edge - gap / 2))],
        )
        regions = [mp.FluxRegion(center=mp.Vector3(x), direction=mp.X) for x in (-edge, edge)]
        front, back = (simulation.add_flux(frequencies, region) for region in regions)
        if incident:
            simulation.load_minus_flux_data(front, incident)
        fields = []
        watch = mp.at_every(0.1 / high, lambda s: fields.append(abs(s.get_field_point(mp.Hz, mp.Vector3()))))
        simulation.run(watch, until_after_sources=(40 if geometry else 5) / high)
        left = max(fields[-20:]) / max(fields)
        return *(np.array(mp.get_fluxes(f)) for f in (front, back)), simulation.get_flux_data(front), left

    _, power, incident, _ = run([])
    block = mp.Block(
        mp.Vector3(thickness, mp.inf, mp.inf), center=mp.Vector3(pixel / 4), material=exported.medium
    )
    reflected, transmitted, _, left = run([block], incident)
    return {"R": (-reflected / power).tolist(), "T": (transmitted / power).tolist(), "left": left}


def growth(courant=None):
    """By how much a kick to a few 3D pixels of the medium has grown, at the stated time step."""
    resolution = exported.min_resolution
    kick = mp.CustomSource(lambda time: 1.0, end_time=1 / resolution)
    simulation = mp.Simulation(
        cell_size=mp.Vector3(4, 4, 4) / resolution,
        resolution=resolution,
        Courant=courant or exported.courant,
        default_material=exported.medium,
        k_point=mp.Vector3(),
        sources=[mp.Source(kick, mp.Ez, center=mp.Vector3(0, 0, 0.5 / resolution))],
    )
    sizes = []
    try:
        for steps in (20, 2000):
            simulation.run(until=steps * simulation.Courant / resolution)
            sizes.append(np.abs(simulation.get_array(mp.Hy)).max())
    except RuntimeError:  # Meep stops once the fields are not finite.
        return float("inf")
    return float(sizes[1] / sizes[0])


if __name__ == "__main__":
    jobs = {"tensors": tensors, "slab": slab, "growth": growth}
    with open("answer.json", "w") as file:
        json.dump([jobs[name](**arguments) for name, arguments in json.loads(sys.argv[1])], file)
