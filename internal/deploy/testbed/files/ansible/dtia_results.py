# Makes ansible-playbook print each task's result as one line of JSON. Only the dtia command turns it on.
import json

from ansible.plugins.callback import CallbackBase


class CallbackModule(CallbackBase):
    CALLBACK_VERSION = 2.0
    CALLBACK_TYPE = "stdout"
    CALLBACK_NAME = "dtia_results"

    def report(self, status, result):
        fields = result._result
        self._display.display(json.dumps({
            "host": result._host.get_name(),
            "task": result._task.get_name(),
            "status": status,
            "changed": bool(fields.get("changed")),
            "stdout": str(fields.get("stdout") or ""),
            "error": str(fields.get("stderr") or fields.get("module_stderr") or fields.get("msg") or ""),
        }))

    def v2_runner_on_ok(self, result):
        self.report("ok", result)

    def v2_runner_on_failed(self, result, ignore_errors=False):
        self.report("failed", result)

    def v2_runner_on_unreachable(self, result):
        self.report("unreachable", result)
