"""Renew the manual's pictures: python -m benchmarks.pictures

It needs LibreOffice, Poppler's pdftoppm and Chromium, and the `dev` extra.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import openpyxl
from PIL import Image, ImageOps
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

ROOT = Path(__file__).parent.parent
IMAGES = ROOT / "docs" / "images"
DOTS_PER_INCH, GAP = 110, 30


def autofc(folder: Path, *arguments: object) -> None:
    line = [sys.executable, "-m", "autofc", *map(str, arguments)]
    subprocess.run(line, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def printed(workbook: Path) -> Path:
    """The workbook as a PDF file."""
    profile = f"-env:UserInstallation={(workbook.parent / 'profile').as_uri()}"
    line = ["soffice", profile, "--headless", "--convert-to", "pdf", workbook.name]
    subprocess.run(line, cwd=workbook.parent, check=True, capture_output=True)
    return workbook.with_suffix(".pdf")


def page_titled(pdf: Path, title: str) -> Image.Image:
    """The first page that starts with the title, without its margins and its footer."""
    texts = (page.extract_text() for page in PdfReader(pdf).pages)
    number = next(str(at) for at, text in enumerate(texts, 1) if text.startswith(title))
    options = ["-png", "-singlefile", "-r", str(DOTS_PER_INCH), "-f", number, "-l", number]
    subprocess.run(["pdftoppm", *options, pdf, pdf.with_suffix("")], check=True)
    page = Image.open(pdf.with_suffix(".png")).convert("RGB")
    page = page.crop((0, 0, page.width, page.height - DOTS_PER_INCH // 2))
    return page.crop(ImageOps.invert(page).getbbox())


def save(name: str, *pages: Image.Image) -> None:
    """Save the pages side by side, each cut to the height of the shortest."""
    height = min(page.height for page in pages)
    width = sum(page.width + GAP for page in pages) - GAP
    picture, left = Image.new("RGB", (width, height), "white"), 0
    for page in pages:
        picture.paste(page, (left, 0))
        left += page.width + GAP
    ImageOps.expand(picture, GAP // 2, "white").quantize(128).save(IMAGES / name, optimize=True)


def screenshot(report: Path) -> Image.Image:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.goto(report.as_uri())
        page.screenshot(path=report.with_suffix(".png"))
    return Image.open(report.with_suffix(".png")).convert("RGB")


def picture_the_example(folder: Path) -> None:
    autofc(folder, "run", ROOT / "configs" / "quarterly.yaml", "--out", "example")
    pdf = printed(folder / "example" / "forecast.xlsx")
    save("workbook.png", page_titled(pdf, "Forecast summary"), page_titled(pdf, "Beer"))


def picture_the_tutorial(folder: Path) -> None:
    autofc(folder, "demo", "demo")
    shutil.copy(folder / "demo" / "actuals.xlsx", folder / "accounts.xlsx")
    autofc(folder, "run", "accounts.xlsx")
    run = folder / "outputs" / "accounts" / "2026Q2"
    save("report.png", screenshot(run / "report.html"))
    save("pack.png", page_titled(printed(run / "pack.xlsx"), ""))

    book = openpyxl.load_workbook(folder / "accounts.xlsx")
    book["P&L"]["BC3"] = "Actual"
    book.save(folder / "accounts.xlsx")
    autofc(folder, "run", "accounts.xlsx")
    save(
        "changes.png",
        page_titled(printed(run.with_name("2026Q3") / "forecast.xlsx"), "Change since"),
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        picture_the_example(Path(folder))
        picture_the_tutorial(Path(folder))


if __name__ == "__main__":
    main()
