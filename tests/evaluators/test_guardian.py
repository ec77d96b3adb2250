"""No simulator outlives the process that has started it."""

import pytest
from faults import assert_ended, hang_from, hung, running, wait_until_guarded
from support import bowl_script, hopspack_deck

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize("workers", [1, 3])
def test_simulators_and_their_children_end_after_sigkill(workers):
    bowl_script(before=hang_from(4))
    with running("hopspy", hopspack_deck(), "--workers", str(workers)) as process:
        wait_until_guarded(2 * workers)
        process.kill()
        assert_ended(hung())
