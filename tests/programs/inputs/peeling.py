# SPDX-License-Identifier: MIT
"""Translucent spheres by depth peeling, in a box of wide lines, drawn by VTK."""

import vtk

renderer = vtk.vtkRenderer()
renderer.SetUseDepthPeeling(True)
renderer.SetBackground(0.1, 0.2, 0.3)

for index, color in enumerate([(1, 0.2, 0.2), (0.2, 1, 0.2), (0.3, 0.3, 1), (1, 1, 1)]):
    source = vtk.vtkSphereSource() if index < 3 else vtk.vtkOutlineSource()
    mapper, actor = vtk.vtkPolyDataMapper(), vtk.vtkActor()
    mapper.SetInputConnection(source.GetOutputPort())
    actor.SetMapper(mapper)
    actor.GetProperty().SetColor(color)
    actor.GetProperty().SetLineWidth(4)
    if index < 3:
        source.SetCenter(0.4 * index - 0.4, 0, 0)
        source.SetRadius(0.7)
        actor.GetProperty().SetOpacity(0.5)
    renderer.AddActor(actor)

renderer.GetActiveCamera().SetPosition(2, 1.5, 5)
window, interactor = vtk.vtkRenderWindow(), vtk.vtkRenderWindowInteractor()
window.SetSize(800, 600)
window.SetMultiSamples(0)
window.AddRenderer(renderer)
interactor.SetRenderWindow(window)
window.Render()
interactor.Start()
