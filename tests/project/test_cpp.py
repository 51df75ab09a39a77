from helpers import BUILD, shell


def test_the_cpp_tests_pass():
    assert "No errors detected" in shell(f"'{BUILD}/tests/cpp/cpp_tests'")
