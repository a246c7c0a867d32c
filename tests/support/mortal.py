"""A coordinator that dies in the middle of a command."""

from redis import Redis


class Killed(BaseException):
    pass


class Mortal(Redis):
    """A coordinator's connection. Its process dies just before or just after some command."""

    lives = 0
    dies_after_writing = False

    def execute_command(self, *arguments, **options):
        self._age()
        answer = super().execute_command(*arguments, **options)
        self._age()
        if self.dies_after_writing and arguments[0] == "EVALSHA":
            raise Killed
        return answer

    def _age(self):
        self.lives -= 1
        if self.lives == 0:
            raise Killed
